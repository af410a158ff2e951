# The cache and the graph interface. Unlike the rest of storage/, they need no RocksDB.
add_library(biwalk_cache INTERFACE)
target_include_directories(biwalk_cache INTERFACE ${PROJECT_SOURCE_DIR}
                                                  ${PROJECT_SOURCE_DIR}/storage/include)
