# What the tests, examples and benchmarks share. None of this reaches a project that depends on eventhb.

# Most of a file's compile time goes into Eigen templates that its neighbours need too, so a build from cold is several
# times quicker by folder. While editing, file by file is quicker.
set(by_folder ON)
if(CMAKE_BUILD_TYPE MATCHES "^(Debug|Dev)$")
  set(by_folder OFF)
endif()
option(EVENTHB_UNITY "Compile the tests of each folder together" ${by_folder})
option(EVENTHB_WERROR "Treat warnings as errors" OFF)
option(EVENTHB_WITH_OPENMP "Evaluate elements on several threads, if OpenMP is found" ON)
option(EVENTHB_WITH_SPECTRA "Build the programs that need natural modes" ON)
option(EVENTHB_WITH_CHOLMOD "Factorise large models by CHOLMOD, which puts the programs under the GPL" OFF)

if(NOT MSVC)
  set(warnings -Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${EVENTHB_WERROR}>:-Werror>)
  add_compile_options(${warnings})
  target_compile_options(eventhb_compiled PRIVATE ${warnings})
endif()

if(EVENTHB_WITH_SPECTRA)
  eventhb_find_spectra()
endif()
if(EVENTHB_WITH_CHOLMOD)
  eventhb_find_cholmod()
endif()
if(EVENTHB_WITH_OPENMP)
  find_package(OpenMP QUIET COMPONENTS CXX)
endif()
set(eventhb_needs_spectra "#include [<\"](Spectra/|eventhb/[a-z/]*natural_modes)")

# The files that match the patterns, without those that need Spectra if it is missing.
function(eventhb_glob result)
  file(GLOB files CONFIGURE_DEPENDS ${ARGN})
  if(NOT TARGET eventhb::spectra)
    foreach(file IN LISTS files)
      file(STRINGS ${file} includes REGEX "${eventhb_needs_spectra}")
      if(includes)
        message(STATUS "Leaving out ${file}: it needs Spectra (Debian: libspectra-dev)")
        list(REMOVE_ITEM files ${file})
      endif()
    endforeach()
  endif()
  set(${result} ${files} PARENT_SCOPE)
endfunction()

# The heavy arithmetic is in the library; optimising its callers further costs more time than it saves.
set(is_optimised $<NOT:$<OR:$<CONFIG:Debug>,$<BOOL:${MSVC}>>>)
set(quick_to_compile $<${is_optimised}:-O1>)

if(PROJECT_IS_TOP_LEVEL)
  set_target_properties(eventhb_compiled PROPERTIES EXPORT_COMPILE_COMMANDS "${CMAKE_EXPORT_COMPILE_COMMANDS}")
  if(EVENTHB_WITH_OPENMP AND OpenMP_CXX_FOUND)
    # Threads inside Eigen's products would make the rounding depend on their number.
    target_compile_definitions(eventhb_compiled PUBLIC EIGEN_DONT_PARALLELIZE)
    target_link_libraries(eventhb_compiled PUBLIC OpenMP::OpenMP_CXX)
  endif()
endif()

# Natural modes are inline for users. Several of our programs need them, so they are compiled once here.
if(TARGET eventhb::spectra)
  set(unit ${PROJECT_BINARY_DIR}/eventhb_units/natural_modes.cpp)
  file(CONFIGURE OUTPUT ${unit} CONTENT "#include <eventhb/model/impl/natural_modes.hpp>\n")
  add_library(eventhb_natural_modes STATIC EXCLUDE_FROM_ALL ${unit})
  target_compile_definitions(eventhb_natural_modes PUBLIC EVENTHB_NATURAL_MODES_COMPILED)
  target_compile_options(eventhb_natural_modes PRIVATE $<$<AND:${is_optimised},$<CONFIG:Release>>:-O2>)
  target_link_libraries(eventhb_natural_modes PUBLIC eventhb::compiled eventhb::spectra)
endif()

# Links a program to the compiled definitions, and to the optional libraries that its sources use.
function(eventhb_link program)
  target_link_libraries(${program} PRIVATE eventhb::compiled)
  get_target_property(sources ${program} SOURCES)
  foreach(source IN LISTS sources)
    file(READ ${source} code)
    if(code MATCHES "${eventhb_needs_spectra}")
      target_link_libraries(${program} PRIVATE eventhb_natural_modes)
    endif()
    if(TARGET eventhb::cholmod AND code MATCHES "EVENTHB_WITH_CHOLMOD")
      target_link_libraries(${program} PRIVATE eventhb::cholmod)
    endif()
  endforeach()
endfunction()
