add_executable(biwalk_cli
  arguments.cc call_command.cc commands.cc follow_commands.cc
  import_command.cc interruption.cc main.cc
  output.cc progress_line.cc query_commands.cc rank_file.cc replies.cc serve_command.cc
  store_commands.cc)
set_target_properties(biwalk_cli PROPERTIES OUTPUT_NAME biwalk)
target_compile_definitions(biwalk_cli PRIVATE BIWALK_VERSION="${PROJECT_VERSION}")
target_link_libraries(biwalk_cli PRIVATE biwalk_import biwalk_protocol biwalk_server
                                         nlohmann_json::nlohmann_json)
