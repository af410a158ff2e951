# The server reads a replica, and needs nothing of PostgreSQL's for that.
add_library(biwalk_replica STATIC follower/replica.cc)
target_link_libraries(biwalk_replica PUBLIC biwalk_protocol)

# Only the program biwalk-follow links this, and the rest of biwalk builds without it.
find_package(PostgreSQL)
if(NOT PostgreSQL_FOUND)
  return()
endif()
add_library(biwalk_follower STATIC
  follower/checkpoint.cc follower/connection.cc follower/copy.cc follower/follower.cc
  follower/pgoutput.cc follower/preconditions.cc follower/publication.cc follower/rows.cc
  follower/slot.cc follower/stream.cc follower/table.cc follower/transcoder.cc)
target_link_libraries(biwalk_follower PUBLIC biwalk_replica PostgreSQL::PostgreSQL)

# Users build the extension with its Makefile. This holds it to the same warnings and linter.
find_program(BIWALK_PG_CONFIG pg_config)
find_path(BIWALK_CURL_HEADERS curl/curl.h)
if(BIWALK_TESTS AND BIWALK_PG_CONFIG AND BIWALK_CURL_HEADERS)
  execute_process(COMMAND ${BIWALK_PG_CONFIG} --includedir-server OUTPUT_VARIABLE server_headers
                  OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(EXISTS ${server_headers}/postgres.h)
    add_library(biwalk_postgres_extension OBJECT extension/client.c extension/functions.c
                extension/nodes.c)
    target_include_directories(biwalk_postgres_extension SYSTEM PRIVATE ${server_headers}
                               ${BIWALK_CURL_HEADERS})
  endif()
endif()
