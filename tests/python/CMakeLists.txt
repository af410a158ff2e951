if(NOT TARGET biwalk_python)
  return()
endif()
if(BIWALK_SANITIZE)
  # These reach all the compiled code, and need no installed wheel.
  add_test(NAME PythonPackage
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run_sanitized.sh ${Python3_EXECUTABLE}
                   ${CMAKE_CXX_COMPILER} ${PROJECT_BINARY_DIR}
                   test_conversion.py test_edits.py test_jobs.py test_queries.py test_sqlite.py
                   -k "not command")
else()
  add_test(NAME PythonPackage
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run.sh ${Python3_EXECUTABLE} ${PROJECT_BINARY_DIR})
endif()
set_tests_properties(PythonPackage PROPERTIES LABELS python TIMEOUT 900)
