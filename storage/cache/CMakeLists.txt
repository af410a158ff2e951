# The cache and the graph interface. Unlike the rest of storage/, they need no RocksDB.
add_library(biwalk_cache STATIC cache_ring.cc cached_graph.cc edge_list.cc mapped_array.cc
                                name_cache.cc node_cache.cc packed_block.cc ../process.cc)
target_include_directories(biwalk_cache PUBLIC ${PROJECT_SOURCE_DIR}
                                               ${PROJECT_SOURCE_DIR}/storage/include)
target_link_libraries(biwalk_cache PUBLIC Threads::Threads)
