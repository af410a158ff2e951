#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "storage/folder/folder.h"
#include "storage/format/view.h"

namespace biwalk::storage {

struct Instance;

// Reads a store that another process may be writing, with no lock and no write of its own.
//
// A RocksDB secondary instance is right only while the set of tables stands still, and it passes
// over a table that it cannot open. So one is accepted only if the manifest did not change while it
// opened and a strict reading of the manifest names the same tables. It then follows the log for as
// long as the manifest stays the same. For one thread at a time.
class Secondary {
 public:
  explicit Secondary(const Folder& folder) : folder_(folder) {}

  // The newest version, which is durable and must be at least `least_version`.
  std::shared_ptr<const View> newest(uint64_t least_version);

  // Makes the next call start from the files.
  void forget() { instances_.clear(); }

 private:
  std::shared_ptr<const View> catch_up(uint64_t least_version);
  std::shared_ptr<const View> open(uint64_t least_version);

  const Folder& folder_;
  std::string manifest_;  // its name and size when `instances_` were opened
  // Several, because one that a view still uses cannot move on.
  std::vector<std::shared_ptr<Instance>> instances_;
};

}  // namespace biwalk::storage
