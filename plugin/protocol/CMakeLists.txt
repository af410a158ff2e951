add_library(
  biwalk_protocol STATIC
  catalog.cc cursor.cc fields.cc json_document.cc object_reader.cc operations.cc protocol.cc
  refusal.cc reply_writer.cc request_reader.cc store_catalog.cc validation.cc)
target_include_directories(biwalk_protocol PUBLIC ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_protocol PUBLIC biwalk_query biwalk_storage biwalk_cache
                      PRIVATE nlohmann_json::nlohmann_json)
