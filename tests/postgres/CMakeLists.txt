find_program(BIWALK_SYSTEM_PYTHON python3 HINTS /usr/bin)
if(NOT BIWALK_SYSTEM_PYTHON OR NOT TARGET biwalk_follow)
  return()
endif()

# add_postgres_test(FILE_STEM [CLASS...])
function(add_postgres_test name)
  add_test(NAME postgres_${name}
           COMMAND ${BIWALK_SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py ${ARGN})
  set_tests_properties(postgres_${name} PROPERTIES LABELS postgres TIMEOUT 600
    SKIP_RETURN_CODE 77 ENVIRONMENT
    "BIWALK=${PROJECT_BINARY_DIR}/biwalk;PYTHONPATH=${PROJECT_SOURCE_DIR}/tools/postgres")
endfunction()

if(BIWALK_SANITIZE)
  # Between them, these take a follower through every kind of message and every way to end.
  add_postgres_test(table RowsTest)
  add_postgres_test(recovery OutageTest)
else()
  foreach(name demo explorer extension harm recovery setup table)
    add_postgres_test(${name})
  endforeach()
endif()
