if(TARGET biwalk_python)
  add_test(NAME PythonPackage
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run.sh ${Python3_EXECUTABLE} ${PROJECT_BINARY_DIR})
  set_tests_properties(PythonPackage PROPERTIES LABELS python TIMEOUT 900)
endif()
