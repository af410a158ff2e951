# Only SQLite's headers: the routines come from whichever copy loads the extension, which may be
# older.
find_package(SQLite3 3.38 REQUIRED)

# Apart from the module, so that a test can link it and put a faulty disk under its stores.
add_library(biwalk_sqlite_objects OBJECT
  conflict_clauses.cc connection.cc database_file.cc delivery.cc edge_module.cc edge_scan.cc
  edge_search.cc edit_codec.cc extension.cc graph_table.cc host.cc name_collation.cc
  node_argument.cc outbox.cc owner.cc presence.cc repeatable_read.cc requests.cc row_updates.cc
  running_statements.cc scalar_functions.cc statement.cc table_finder.cc table_functions.cc
  table_settings.cc transaction.cc transaction_id.cc values.cc)
target_include_directories(biwalk_sqlite_objects SYSTEM PRIVATE ${SQLite3_INCLUDE_DIRS})
target_link_libraries(biwalk_sqlite_objects PUBLIC biwalk_protocol)

add_library(biwalk_sqlite MODULE)
target_link_libraries(biwalk_sqlite PRIVATE biwalk_sqlite_objects)
# SQLite unloads an extension with its connection, when RocksDB's threads may still run our code.
target_link_options(biwalk_sqlite PRIVATE
  LINKER:-z,nodelete LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(biwalk_sqlite PROPERTIES
  PREFIX "" OUTPUT_NAME biwalk LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
# These name their callbacks and structs as SQLite does, and so as edge_module.cc does.
set_source_files_properties(scalar_functions.cc table_functions.cc PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON)
