add_library(
  biwalk_protocol STATIC
  cursor.cc edits.cc graph_resolver.cc json_document.cc json_writer.cc object_reader.cc ops.cc
  position.cc protocol.cc refusal.cc resolver.cc schema.cc validation.cc walk_fields.cc)
target_include_directories(biwalk_protocol PUBLIC ${PROJECT_SOURCE_DIR}/plugin/include)
target_link_libraries(biwalk_protocol PUBLIC biwalk_query biwalk_storage biwalk_cache
                      PRIVATE nlohmann_json::nlohmann_json)
