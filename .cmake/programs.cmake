# What the tests, examples and benchmarks share. None of this reaches a project that depends on eventhb.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# Most of a file's compile time goes into Eigen templates that its neighbours need too, so a build from cold is several
# times quicker by folder. While editing, file by file is quicker.
set(by_folder ON)
if(CMAKE_BUILD_TYPE MATCHES "^(Debug|Dev)$")
  set(by_folder OFF)
endif()
option(EVENTHB_UNITY "Compile the files of each folder together" ${by_folder})
option(EVENTHB_WERROR "Treat warnings as errors" OFF)
option(EVENTHB_WITH_OPENMP "Evaluate elements on several threads, if OpenMP is found" ON)
option(EVENTHB_WITH_SPECTRA "Build the programs that need natural modes" ON)
option(EVENTHB_WITH_CHOLMOD "Factorise large models by CHOLMOD, which puts the programs under the GPL" OFF)

if(NOT MSVC)
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${EVENTHB_WERROR}>:-Werror>)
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

# Links a program to the compiled definitions, and to CHOLMOD if it is wanted and a source can use it.
function(eventhb_link program)
  target_link_libraries(${program} PRIVATE eventhb_compiled)
  if(TARGET eventhb::cholmod)
    get_target_property(sources ${program} SOURCES)
    foreach(source IN LISTS sources)
      file(STRINGS ${source} uses REGEX "EVENTHB_WITH_CHOLMOD")
      if(uses)
        target_link_libraries(${program} PRIVATE eventhb::cholmod)
      endif()
    endforeach()
  endif()
endfunction()

# The definitions in impl/, compiled once for all programs.
add_library(eventhb_compiled STATIC)
eventhb_glob(definitions include/eventhb/*/impl/*.hpp)
foreach(definition IN LISTS definitions)
  file(RELATIVE_PATH header ${PROJECT_SOURCE_DIR}/include ${definition})
  string(MAKE_C_IDENTIFIER ${header} name)
  set(unit ${PROJECT_BINARY_DIR}/units/${name}.cpp)
  file(CONFIGURE OUTPUT ${unit} CONTENT "#include <${header}>\n")
  target_sources(eventhb_compiled PRIVATE ${unit})
  string(REGEX REPLACE "^eventhb/([^/]+)/.*" "\\1" folder ${header})
  set_source_files_properties(${unit} PROPERTIES UNITY_GROUP ${folder})
endforeach()
set_target_properties(eventhb_compiled PROPERTIES UNITY_BUILD ${EVENTHB_UNITY} UNITY_BUILD_MODE GROUP)
target_compile_definitions(eventhb_compiled PUBLIC EVENTHB_COMPILED)
target_link_libraries(eventhb_compiled PUBLIC eventhb $<TARGET_NAME_IF_EXISTS:eventhb::spectra>)
if(EVENTHB_WITH_OPENMP AND OpenMP_CXX_FOUND)
  # Threads inside Eigen's products would make the rounding depend on their number.
  target_compile_definitions(eventhb_compiled PUBLIC EIGEN_DONT_PARALLELIZE)
  target_link_libraries(eventhb_compiled PUBLIC OpenMP::OpenMP_CXX)
endif()

# Only the loops in states/ and balance/ gain from -O3.
foreach(folder solve model analysis io)
  set_source_files_properties(${PROJECT_BINARY_DIR}/CMakeFiles/eventhb_compiled.dir/Unity/unity_${folder}_cxx.cxx
                              PROPERTIES COMPILE_OPTIONS $<$<AND:${is_optimised},$<CONFIG:Release>>:-O2>)
endforeach()
