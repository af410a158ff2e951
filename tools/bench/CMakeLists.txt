find_package(SQLite3 REQUIRED)
add_executable(bench_sqlite sqlite_bench.cc)
target_include_directories(bench_sqlite PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(bench_sqlite PRIVATE SQLite::SQLite3)
target_compile_definitions(bench_sqlite PRIVATE
  BIWALK_EXTENSION="$<TARGET_FILE:biwalk_sqlite>" BIWALK_COMMAND="$<TARGET_FILE:biwalk_cli>")
add_dependencies(bench_sqlite biwalk_sqlite biwalk_cli)

add_library(biwalk_http_client STATIC http_client.cc)
target_include_directories(biwalk_http_client PUBLIC ${PROJECT_SOURCE_DIR})
add_executable(bench_http http.cc)
target_link_libraries(bench_http PRIVATE biwalk_server biwalk_http_client)

add_executable(bench_updates updates.cc)
target_link_libraries(bench_updates PRIVATE biwalk_storage)

add_executable(bench_large_edits large_edits.cc)
target_include_directories(bench_large_edits PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_definitions(bench_large_edits PRIVATE BIWALK_COMMAND="$<TARGET_FILE:biwalk_cli>")
add_dependencies(bench_large_edits biwalk_cli)

add_executable(bench_graph make_graph.cc)
target_include_directories(bench_graph PRIVATE ${PROJECT_SOURCE_DIR})

add_executable(bench_queries paper_algorithm.cc paper_experiments.cc queries.cc
                             query_experiments.cc ranking_experiments.cc workload.cc)
target_link_libraries(bench_queries PRIVATE biwalk_query biwalk_storage)
