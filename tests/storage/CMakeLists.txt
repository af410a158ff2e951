find_package(RocksDB CONFIG REQUIRED)

# The twin's comparisons are much of these tests' running time, so they are optimised.
add_library(storage_test_support STATIC faulty_disk.cc twin.cc)
target_link_libraries(storage_test_support PUBLIC biwalk_storage GTest::gtest
                                           PRIVATE RocksDB::rocksdb-shared)

add_executable(storage_test_child child_main.cc forking_roles.cc)
target_link_libraries(storage_test_child PRIVATE storage_test_support)
set_target_properties(storage_test_child PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

biwalk_add_tests(storage_tests LABEL storage
  SOURCES bit_flip_test.cc bulk_test.cc direct_reader_test.cc fault_test.cc follower_test.cc
          fork_test.cc format_test.cc model_test.cc name_test.cc privacy_test.cc process_test.cc
          removal_test.cc store_test.cc
  LIBRARIES storage_test_support biwalk_query)
target_compile_definitions(storage_tests PRIVATE
                           STORAGE_TEST_CHILD="$<TARGET_FILE:storage_test_child>")
add_dependencies(storage_tests storage_test_child)
