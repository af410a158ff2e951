add_library(biwalk_memory STATIC arc_lists.cc editor.cc memory_resolver.cc memory_graph.cc)
target_link_libraries(biwalk_memory PUBLIC biwalk_protocol)
