# Each source file is a program of the same name.
add_custom_target(examples)
eventhb_glob(programs *.cpp)
foreach(source IN LISTS programs)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  eventhb_link(${name})
  add_dependencies(examples ${name})
endforeach()
