cmake_minimum_required(VERSION 3.21)
project(eventhb VERSION 0.1.0 LANGUAGES CXX)

find_package(Eigen3 REQUIRED NO_MODULE)

add_library(eventhb INTERFACE)
add_library(eventhb::eventhb ALIAS eventhb)
target_include_directories(eventhb INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(eventhb INTERFACE cxx_std_20)
target_link_libraries(eventhb INTERFACE Eigen3::Eigen)

if(PROJECT_IS_TOP_LEVEL)
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)

  # The definitions in impl/, compiled once for all tests and examples.
  file(GLOB definitions CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include include/eventhb/*/impl/*.hpp)
  add_library(eventhb_compiled STATIC)
  foreach(header IN LISTS definitions)
    string(MAKE_C_IDENTIFIER ${header} unit)
    file(CONFIGURE OUTPUT units/${unit}.cpp CONTENT "#include <${header}>\n")
    target_sources(eventhb_compiled PRIVATE ${PROJECT_BINARY_DIR}/units/${unit}.cpp)
  endforeach()
  file(CONFIGURE OUTPUT units/empty.cpp CONTENT "")
  target_sources(eventhb_compiled PRIVATE ${PROJECT_BINARY_DIR}/units/empty.cpp)
  target_compile_definitions(eventhb_compiled PUBLIC EVENTHB_COMPILED)
  target_link_libraries(eventhb_compiled PUBLIC eventhb)

  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
