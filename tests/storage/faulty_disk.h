#pragma once

#include <cstdint>
#include <memory>

namespace biwalk::tests {

// While it lives, RocksDB's files go through it. It counts the operations that change something.
class FaultyDisk {
 public:
  enum class Fault {
    kFull,      // from then on, nothing can be created or added to
    kOneError,  // that operation alone fails
    kPowerCut,  // from then on, everything fails
  };

  FaultyDisk();
  FaultyDisk(const FaultyDisk&) = delete;
  FaultyDisk& operator=(const FaultyDisk&) = delete;
  ~FaultyDisk();

  void fail_after(uint64_t operations, Fault fault, bool count_only_manifest_syncs = false);
  bool has_failed() const;
  void fail_reads();
  // Throws std::bad_alloc once RocksDB has made so many more tables, and says whether it has.
  void lack_memory_for_a_table(int after_tables);
  bool has_lacked_memory() const;
  void mend();

  // With every store closed: drops the files whose names were never synced, and all but
  // `surviving_share` of each file's unsynced bytes.
  void lose_unsynced_data(double surviving_share);
  // Drops the unsynced bytes of the logs alone, so a store may be open and compacting.
  void lose_unsynced_writes();

  class Files;

 private:
  std::shared_ptr<Files> files_;
};

}  // namespace biwalk::tests
