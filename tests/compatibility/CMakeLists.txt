# The manual's programs and the examples in the folder EVENTHB_EARLIER_RELEASE, against today's headers.
# .ci/compatibility sets that, builds the target `earlier` and runs the tests earlier_*.
find_package(Threads REQUIRED)
include(../docs/programs.cmake)
add_manual(${EVENTHB_EARLIER_RELEASE} earlier_manual earlier)
add_custom_target(earlier)
add_dependencies(earlier earlier_manual)

set(samples ${PROJECT_SOURCE_DIR}/tests/io/samples)
set(options_of_fe_model --stiffness ${samples}/calculix.sti --mass ${samples}/calculix.mas --modes 2)
set(options_of_lap_joint --contacts 12)

eventhb_glob(programs ${EVENTHB_EARLIER_RELEASE}/examples/*.cpp)
list(FILTER programs EXCLUDE REGEX "/element_forces\\.cpp$") # Its CSV reader used private names.
foreach(source IN LISTS programs)
  get_filename_component(name ${source} NAME_WE)
  add_executable(earlier_${name} ${source})
  eventhb_link(earlier_${name})
  target_compile_options(earlier_${name} PRIVATE ${quick_to_compile})
  add_dependencies(earlier earlier_${name})
  add_test(NAME earlier_${name} COMMAND earlier_${name} ${options_of_${name}})
endforeach()
