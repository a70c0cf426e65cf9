get_eventhb()

add_executable(program ../${PROGRAM})
target_link_libraries(program PRIVATE $<IF:$<BOOL:${COMPILED}>,eventhb::compiled,eventhb::eventhb>)

# Flags that the program has and the library lacks.
target_compile_options(program PRIVATE ${OWN_FLAGS})
target_link_options(program PRIVATE ${OWN_FLAGS} ${OWN_LINK_FLAGS})
