#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "storage/store.h"

namespace biwalk::storage {

struct BulkOptions {
  uint64_t edge_bytes = uint64_t{256} << 20;  // edges beyond this are sorted through files
  // Told the share of `commit` that is done. It may throw to give the load up.
  std::function<void(double)> progress = {};
  Privacy privacy = {};  // of a new store
  bool replace = false;  // the rows become the whole graph of an existing store
};

// Adds many edges as one write. Until `commit` returns, the store is as it was, whatever happens
// to this object or its process; a new store does not exist until then. For one thread.
class BulkLoad {
 public:
  // Makes a new store at `path`, which must not exist, or be an empty folder.
  BulkLoad(const std::string& path, bool directed, BulkOptions options = {});
  explicit BulkLoad(const Store& store, BulkOptions options = {});
  ~BulkLoad();

  // These two throw at once on a bad name or weight, and the load can go on without that row.
  void add_node(std::string_view name);
  // Repeated edges add their weights. Weight 0 only makes the nodes.
  void add_edge(std::string_view source, std::string_view target, double weight,
                std::string_view type);

  // After `busy` or `conflict` it can be called again. Anything else ends the load.
  WriteResult commit(const WriteOptions& options = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace biwalk::storage
