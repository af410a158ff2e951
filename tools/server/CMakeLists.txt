file(GLOB embedded RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS
     explorer/*.html explorer/*.css explorer/*.js explorer/*.svg schemas.json)
add_custom_command(
  OUTPUT embedded.cc
  COMMAND ${CMAKE_COMMAND} "-DFILES=${embedded}" -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}
          -DOUTPUT=${CMAKE_CURRENT_BINARY_DIR}/embedded.cc
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS embed.cmake ${embedded}
  VERBATIM)

add_library(biwalk_server STATIC
  access.cc endpoint.cc local_user.cc message.cc metrics.cc openapi.cc request_queue.cc
  request_reader.cc routes.cc serve.cc transport.cc waiting_room.cc
  ${CMAKE_CURRENT_BINARY_DIR}/embedded.cc)
target_link_libraries(biwalk_server
  PUBLIC biwalk_replica biwalk_protocol
  PRIVATE Boost::headers nlohmann_json::nlohmann_json Threads::Threads)
# Beast 1.74 asserts that an empty chunked body arrives in one piece, which is the client's choice.
target_compile_definitions(biwalk_server PRIVATE
  BOOST_DISABLE_ASSERTS BIWALK_VERSION="${PROJECT_VERSION}")
# This runs once, at the start, and optimising it takes longer than the rest of the server.
set_source_files_properties(openapi.cc PROPERTIES COMPILE_OPTIONS -O0)
# Generated, and so not there for the linter until a build has run.
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/embedded.cc PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON)
# GCC warns that ThreadSanitizer cannot see Asio's fences. It sees the mutex that orders the same.
if(BIWALK_SANITIZE MATCHES thread AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  target_compile_options(biwalk_server PRIVATE -Wno-tsan)
endif()
