#pragma once

#include <functional>

#include "storage/folder/staging.h"
#include "storage/store.h"

namespace biwalk::storage {

// An empty store inside another, whose graph it can then replace.
class Replacement {
 public:
  explicit Replacement(const Store& replaced);

  const Store& store() const { return store_; }

  // Makes the graph of `store()` the other's next version. The other keeps its marks. `poll` is
  // called often, and may throw to give up. After `busy` or `conflict` it can be called again.
  WriteResult commit(const WriteOptions& options, const std::function<void()>& poll = {}) const;

 private:
  Store replaced_;
  Staging staging_;
  Store store_;
};

}  // namespace biwalk::storage
