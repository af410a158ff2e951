biwalk_add_tests(server_tests LABEL server
  SOURCES connection_test.cc endpoint_test.cc load_test.cc openapi_test.cc
  LIBRARIES biwalk_server biwalk_http_client nlohmann_json::nlohmann_json)

# The system's Python comes first, since it is the one that sees the system's Selenium.
find_program(BIWALK_SYSTEM_PYTHON python3 HINTS /usr/bin)
if(BIWALK_SYSTEM_PYTHON AND NOT BIWALK_SANITIZE)
  foreach(name command explorer users)
    add_test(NAME server_${name}
             COMMAND ${BIWALK_SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py)
    set_tests_properties(server_${name} PROPERTIES
      LABELS server TIMEOUT 600 SKIP_RETURN_CODE 77
      ENVIRONMENT "BIWALK=${PROJECT_BINARY_DIR}/biwalk;BIWALK_SQLITE=${PROJECT_BINARY_DIR}/biwalk.so")
  endforeach()
endif()
