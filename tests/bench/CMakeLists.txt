# One program from all files here. Google Benchmark brings a main() unless one of them has its own.
find_package(benchmark REQUIRED)
eventhb_glob(sources *.cpp)
if(sources)
  add_executable(bench ${sources})
  target_include_directories(bench PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  eventhb_link(bench)
  target_link_libraries(bench PRIVATE benchmark::benchmark_main)
endif()
