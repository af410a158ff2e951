biwalk_add_tests(library_test LABEL library
                 SOURCES boost_test.cc chain_test.cc import_test.cc store_test.cc
                 LIBRARIES biwalk::biwalk Boost::headers Threads::Threads)

function(add_library_script name script)
  add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS library TIMEOUT 600)
endfunction()

# The shop's values are 1/4 * 3/4 and 1/4 * 1/2. chain_test.cc works out the queue's.
set(ranking "^honey 0\\.1875/jam 0\\.1250/$")
add_library_script(Example.Cpp run_example.sh ${ranking} $<TARGET_FILE:example_recommend_cc>)
add_library_script(Example.C run_example.sh "honey.,.value.:0\\.187.*jam.,.value.:0\\.12[45]"
                   $<TARGET_FILE:example_recommend_c>)
add_library_script(Example.QueueOverflow run_example.sh "^2\\.7[01]e-03, from"
                   $<TARGET_FILE:example_queue_overflow_cc>)

# Programs that were built without a sanitizer cannot load a library that was built with one.
if(NOT BIWALK_SANITIZE)
  set(examples ${PROJECT_SOURCE_DIR}/tools/examples)
  set(extension ${PROJECT_BINARY_DIR}/biwalk.so)
  add_library_script(Example.Sql run_example.sh ${ranking} sqlite3 -bail :memory:
                     ".load '${extension}'" ".read '${examples}/recommend.sql'")
  # The system's Python is the one that is sure to load SQLite extensions.
  find_program(BIWALK_SYSTEM_PYTHON python3 HINTS /usr/bin REQUIRED)
  add_library_script(Example.Python run_example.sh ${ranking} ${BIWALK_SYSTEM_PYTHON}
                     ${examples}/recommend.py ${extension})

  add_library_script(Package.Exports exports_test.sh $<TARGET_FILE:biwalk_library>)
  add_library_script(Package.Installed package_test.sh installed ${PROJECT_BINARY_DIR})
endif()
