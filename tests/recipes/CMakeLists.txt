find_program(BIWALK_SYSTEM_PYTHON python3 HINTS /usr/bin)
if(BIWALK_SYSTEM_PYTHON AND NOT BIWALK_SANITIZE)
  add_test(NAME recipes
           COMMAND ${BIWALK_SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/recipes_test.py)
  set_tests_properties(recipes PROPERTIES
    LABELS recipes TIMEOUT 600 ENVIRONMENT BIWALK=${PROJECT_BINARY_DIR}/biwalk)
endif()
