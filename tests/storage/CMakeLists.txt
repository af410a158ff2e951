find_package(RocksDB CONFIG REQUIRED)

# The twin's comparisons are most of these tests' running time, so they are optimised.
add_library(storage_test_support STATIC twin.cc)
target_link_libraries(storage_test_support PUBLIC biwalk_storage RocksDB::rocksdb-shared GTest::gtest)

biwalk_add_tests(storage_tests LABEL storage
  SOURCES model_test.cc
  LIBRARIES storage_test_support)
