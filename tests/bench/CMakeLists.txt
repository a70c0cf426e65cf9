find_package(benchmark REQUIRED)
eventhb_glob(sources *.cpp)
add_executable(bench ${sources})
target_include_directories(bench PRIVATE ${PROJECT_SOURCE_DIR}/tests)
eventhb_link(bench)
target_link_libraries(bench PRIVATE benchmark::benchmark)

set(yardstick ${PROJECT_SOURCE_DIR}/../shared/yardstick.cpp)
if(EXISTS ${yardstick})
  set_source_files_properties(yardstick.cpp PROPERTIES COMPILE_DEFINITIONS EVENTHB_YARDSTICK="${yardstick}"
                                                       COMPILE_OPTIONS -w)
endif()
