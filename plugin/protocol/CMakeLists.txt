add_library(biwalk_protocol STATIC fields.cc)
target_include_directories(biwalk_protocol PUBLIC ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_protocol PUBLIC biwalk_cache)
