find_program(BIWALK_SYSTEM_PYTHON python3 HINTS /usr/bin)
if(BIWALK_SYSTEM_PYTHON AND NOT BIWALK_SANITIZE)
  foreach(name demo extension recovery setup table)
    add_test(NAME postgres_${name}
             COMMAND ${BIWALK_SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py)
    set_tests_properties(postgres_${name} PROPERTIES LABELS postgres TIMEOUT 600 ENVIRONMENT
      "BIWALK=${PROJECT_BINARY_DIR}/biwalk;PYTHONPATH=${PROJECT_SOURCE_DIR}/tools/postgres")
  endforeach()
endif()
