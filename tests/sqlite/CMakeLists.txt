find_package(SQLite3 REQUIRED)

# Most tests know biwalk only as its users do: through the built extension and command.
add_library(sqlite_test_support STATIC database.cc child.cc)
target_include_directories(sqlite_test_support PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(sqlite_test_support PUBLIC SQLite::SQLite3 Threads::Threads)
target_compile_definitions(sqlite_test_support PUBLIC
  BIWALK_EXTENSION="$<TARGET_FILE:biwalk_sqlite>"
  BIWALK_COMMAND="$<TARGET_FILE:biwalk_cli>"
  BIWALK_SQL_HOST="${PROJECT_BINARY_DIR}/tests/sql_host"
  BIWALK_SQL_MANUAL="${PROJECT_SOURCE_DIR}/docs/sqlite.md")

add_executable(sql_host sql_host.cc)
target_link_libraries(sql_host PRIVATE sqlite_test_support)
set_target_properties(sql_host PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

biwalk_add_tests(sqlite_tests LABEL sqlite
  SOURCES table_test.cc function_test.cc transaction_test.cc recovery_test.cc connection_test.cc
          differential_test.cc double_id_test.cc conflict_test.cc copy_test.cc
          remove_node_test.cc
  LIBRARIES sqlite_test_support)
add_dependencies(sqlite_tests biwalk_sqlite biwalk_cli sql_host)

# These put a faulty disk, or another version's number, under a copy of the extension of their own.
biwalk_add_tests(sqlite_linked_tests LABEL sqlite SOURCES linked_test.cc
  LIBRARIES sqlite_test_support biwalk_sqlite_objects storage_test_support)
target_link_options(sqlite_linked_tests PRIVATE LINKER:--wrap=fdatasync)

# Stock programs cannot load a library that was built with a sanitizer.
if(NOT BIWALK_SANITIZE)
  find_program(BIWALK_SYSTEM_PYTHON python3 HINTS /usr/bin REQUIRED)
  add_test(NAME SqliteStockHosts
    COMMAND ${BIWALK_SYSTEM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/stock_hosts_test.py)
  set_tests_properties(SqliteStockHosts PROPERTIES
    LABELS sqlite ENVIRONMENT BIWALK_EXTENSION=$<TARGET_FILE:biwalk_sqlite>)
endif()
