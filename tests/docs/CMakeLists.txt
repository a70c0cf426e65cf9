include(programs.cmake)
add_manual(${PROJECT_SOURCE_DIR} doc_programs docs)
