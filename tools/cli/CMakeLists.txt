add_library(biwalk_program STATIC
  arguments.cc commands.cc follow_commands.cc interruption.cc output.cc program.cc progress_line.cc
  serve_command.cc)
target_compile_definitions(biwalk_program PRIVATE BIWALK_VERSION="${PROJECT_VERSION}")
target_link_libraries(biwalk_program PUBLIC biwalk_import biwalk_protocol biwalk_server)

add_executable(biwalk_cli
  call_command.cc export_command.cc import_command.cc main.cc query_commands.cc ranking_jobs.cc
  replies.cc store_commands.cc)
set_target_properties(biwalk_cli PROPERTIES OUTPUT_NAME biwalk)
target_link_libraries(biwalk_cli PRIVATE biwalk_program nlohmann_json::nlohmann_json)

add_custom_target(biwalk_commands)
add_dependencies(biwalk_commands biwalk_cli)
if(TARGET biwalk_follower)
  add_executable(biwalk_follow follow_main.cc)
  set_target_properties(biwalk_follow PROPERTIES OUTPUT_NAME biwalk-follow)
  target_link_libraries(biwalk_follow PRIVATE biwalk_program biwalk_follower)
  add_dependencies(biwalk_commands biwalk_follow)
endif()
