# tests/library runs these, and the SQL and Python ones.
foreach(example recommend.c recommend.cc queue_overflow.cc)
  string(MAKE_C_IDENTIFIER example_${example} name)
  add_executable(${name} ${example})
  target_link_libraries(${name} PRIVATE biwalk::biwalk)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)
endforeach()
