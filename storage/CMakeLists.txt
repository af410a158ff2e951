add_subdirectory(cache)

find_package(RocksDB CONFIG REQUIRED)
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)

add_library(biwalk_storage STATIC
  bulk/block_file.cc
  bulk/edge_log.cc
  bulk/list_loader.cc
  bulk/name_table.cc
  bulk/node_loader.cc
  bulk/row_log.cc
  bulk_load.cc
  check.cc
  edit/disk_overlay.cc
  edit/editor.cc
  edit/family_editor.cc
  edit/list_editor.cc
  edit/node_editor.cc
  edit/overlay.cc
  engine/direct_reader.cc
  engine/fenced_file_system.cc
  engine/instance.cc
  engine/open_tables.cc
  engine/options.cc
  engine/primary.cc
  engine/secondary.cc
  engine/table_file.cc
  engine/table_writer.cc
  engine/watched_memtables.cc
  folder/atomic_file.cc
  folder/file.cc
  folder/folder.cc
  folder/privacy.cc
  folder/staging.cc
  folder/writer_lock.cc
  follower_write.cc
  format/exact_sum.cc
  format/list_reader.cc
  format/records.cc
  format/run.cc
  live/shared_store.cc
  live/versions.cc
  live/writer.cc
  overlay_snapshot.cc
  replacement.cc
  rules.cc
  snapshot.cc
  snapshot_state.cc
  spilled_edits.cc
  store.cc
)
target_include_directories(biwalk_storage SYSTEM PRIVATE ${XXHASH_INCLUDE_DIR})
target_link_libraries(biwalk_storage PUBLIC biwalk_cache Threads::Threads
                                     PRIVATE RocksDB::rocksdb-shared)
