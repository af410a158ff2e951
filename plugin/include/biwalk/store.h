// biwalk from C++: a store, its snapshots, edits and queries.
//
// A failure throws biwalk::Error, or std::bad_alloc. A forked child may use the stores and
// snapshots that it inherits; a BulkLoad stays with the process that began it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "biwalk/error.h"
#include "biwalk/export.h"
#include "biwalk/options.h"
#include "biwalk/reply.h"
#include "biwalk/request.h"

namespace biwalk {

namespace storage {
class BulkLoad;
class Snapshot;
class Store;
}  // namespace storage

enum class Orientation { kDirected, kUndirected };

// One version of a store, unchanged for as long as it is held. Cheap to copy, safe on any thread,
// and it may outlive its Store.
class BIWALK_API Snapshot {
 public:
  uint64_t version() const;
  InfoReply info() const;

  ScoreReply score(const ScoreRequest& request, const QueryOptions& options = {}) const;
  ScoreReply top(const TopRequest& request, const QueryOptions& options = {}) const;
  VectorReply vector(const VectorRequest& request, const QueryOptions& options = {}) const;
  ClusterReply cluster(const ClusterRequest& request, const QueryOptions& options = {}) const;
  ExplainReply explain(const ExplainRequest& request, const QueryOptions& options = {}) const;
  ConductanceReply conductance(const ConductanceRequest& request,
                               const QueryOptions& options = {}) const;

  NeighborsReply neighbors(const NeighborsRequest& request) const;
  EdgesReply edges(const EdgesRequest& request = {}) const;
  NodesReply nodes(const NodesRequest& request = {}) const;
  bool has_node(std::string_view name) const;

  // Any JSON request but `update` and `compact`. A failure comes back as a JSON error.
  std::string call(std::string_view request, const QueryOptions& options = {}) const;

 private:
  friend class Store;
  friend class Adjacency;
  explicit Snapshot(const storage::Snapshot& snapshot);

  std::shared_ptr<const storage::Snapshot> snapshot_;
};

// A handle on a store, which closes with its last handle or snapshot. Cheap to copy and safe on any
// thread. Other processes may read and write the same store.
class BIWALK_API Store {
 public:
  // Never creates anything.
  static Store open(const std::string& path, const StoreOptions& options = {});
  // `path` must not exist, or be an empty folder.
  static Store create(const std::string& path, Orientation orientation = Orientation::kDirected,
                      const StoreOptions& options = {});
  static bool exists(const std::string& path);

  // Shows every write that was acknowledged before the call, by any process.
  Snapshot snapshot() const;
  // Of a store that follows a PostgreSQL table: waits for a version with every commit before
  // `position`, as pg_current_wal_lsn() spells it, and throws `busy` once the time is up.
  Snapshot snapshot_at(const std::string& position, double timeout_ms = kNoTimeout) const;

  // Applies the edits in order, all or none, and returns once they are on disk.
  UpdateReply update(const UpdateRequest& request) const;
  // Rewrites the store's files, so that none holds a node that was removed before the call.
  CompactReply compact() const;

  // Any JSON request. A failure comes back as a JSON error.
  std::string call(std::string_view request, const QueryOptions& options = {}) const;

  // Copies one version to a new folder while the store is in use, and returns that version.
  uint64_t backup(const std::string& destination) const;

 private:
  friend class BulkLoad;
  explicit Store(const storage::Store& store);

  std::shared_ptr<const storage::Store> store_;
};

// Adds any number of edges as one write, in bounded memory. Until `commit` returns, the store is as
// it was, whatever happens to this object or its process. For one thread.
class BIWALK_API BulkLoad {
 public:
  explicit BulkLoad(const Store& store);
  // A load whose nodes and edges become the store's whole graph.
  static BulkLoad replacing(const Store& store);
  // Makes a new store, which does not exist until `commit` returns.
  BulkLoad(const std::string& path, Orientation orientation);
  BulkLoad(BulkLoad&& other) noexcept;
  BulkLoad& operator=(BulkLoad&& other) noexcept;
  ~BulkLoad();

  // These two throw at once on a bad name or weight, and the load can go on without that row.
  void add_node(std::string_view name);
  // Repeated edges add their weights. Weight 0 only makes the nodes.
  void add_edge(std::string_view source, std::string_view target, double weight = 1,
                std::string_view type = "");

  // After `busy` it can be called again. Any other outcome ends the load.
  UpdateReply commit();

 private:
  explicit BulkLoad(std::unique_ptr<storage::BulkLoad> load);

  std::unique_ptr<storage::BulkLoad> load_;
};

}  // namespace biwalk
