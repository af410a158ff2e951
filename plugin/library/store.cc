#include "biwalk/store.h"

#include "plugin/library/conversions.h"
#include "plugin/protocol/ops/all.h"
#include "plugin/protocol/protocol.h"
#include "plugin/protocol/refusal.h"
#include "storage/bulk_load.h"

namespace biwalk {
namespace {

using library::open_options;
using library::resources;
using protocol::ask;

// A handle that was moved from holds nothing.
template <class Pointer>
auto& held(const Pointer& pointer) {
  if (!pointer) protocol::refuse("this object was moved from or committed; make a new one");
  return *pointer;
}

template <class Pointer>
std::string call_on(const Pointer& graph, std::string_view request, const QueryOptions& options) {
  try {
    return protocol::handle(held(graph), request, {.resources = resources(options)}).json;
  } catch (const Error& error) {
    return protocol::error_reply(error).json;
  }
}

}  // namespace

Snapshot::Snapshot(const storage::Snapshot& snapshot)
    : snapshot_(std::make_shared<const storage::Snapshot>(snapshot)) {}

uint64_t Snapshot::version() const {
  return held(snapshot_).summary().version;
}

InfoReply Snapshot::info() const {
  return ask<protocol::InfoOp>(held(snapshot_), protocol::InfoOp::Request());
}

ScoreReply Snapshot::score(const ScoreRequest& request, const QueryOptions& options) const {
  return ask<protocol::ScoreOp>(held(snapshot_), request, resources(options));
}

ScoreReply Snapshot::top(const TopRequest& request, const QueryOptions& options) const {
  return ask<protocol::TopOp>(held(snapshot_), request, resources(options));
}

VectorReply Snapshot::vector(const VectorRequest& request, const QueryOptions& options) const {
  return ask<protocol::VectorOp>(held(snapshot_), request, resources(options));
}

ClusterReply Snapshot::cluster(const ClusterRequest& request, const QueryOptions& options) const {
  return ask<protocol::ClusterOp>(held(snapshot_), request, resources(options));
}

ExplainReply Snapshot::explain(const ExplainRequest& request, const QueryOptions& options) const {
  return ask<protocol::ExplainOp>(held(snapshot_), request, resources(options));
}

ConductanceReply Snapshot::conductance(const ConductanceRequest& request,
                                       const QueryOptions& options) const {
  return ask<protocol::ConductanceOp>(held(snapshot_), request, resources(options));
}

NeighborsReply Snapshot::neighbors(const NeighborsRequest& request) const {
  return ask<protocol::NeighborsOp>(held(snapshot_), request);
}

EdgesReply Snapshot::edges(const EdgesRequest& request) const {
  return ask<protocol::EdgesOp>(held(snapshot_), request);
}

NodesReply Snapshot::nodes(const NodesRequest& request) const {
  return ask<protocol::NodesOp>(held(snapshot_), request);
}

bool Snapshot::has_node(std::string_view name) const {
  return held(snapshot_).find_node(name).has_value();
}

std::string Snapshot::call(std::string_view request, const QueryOptions& options) const {
  return call_on(snapshot_, request, options);
}

Store::Store(const storage::Store& store) : store_(std::make_shared<const storage::Store>(store)) {}

Store Store::open(const std::string& path, const StoreOptions& options) {
  return Store(storage::Store::open(path, open_options(options)));
}

Store Store::create(const std::string& path, Orientation orientation, const StoreOptions& options) {
  return Store(
      storage::Store::create(path, orientation == Orientation::kDirected, open_options(options)));
}

bool Store::exists(const std::string& path) {
  return storage::Store::exists(path);
}

Snapshot Store::snapshot() const {
  return Snapshot(held(store_).snapshot());
}

Snapshot Store::snapshot_at(const std::string& position, double timeout_ms) const {
  const storage::Snapshot snapshot =
      protocol::await_snapshot(held(store_), {protocol::parse_position(position), timeout_ms});
  protocol::require_position(snapshot, position);
  return Snapshot(snapshot);
}

UpdateReply Store::update(const UpdateRequest& request) const {
  return ask<protocol::UpdateOp>(held(store_), request);
}

CompactReply Store::compact() const {
  return ask<protocol::CompactOp>(held(store_), protocol::CompactOp::Request());
}

std::string Store::call(std::string_view request, const QueryOptions& options) const {
  return call_on(store_, request, options);
}

uint64_t Store::backup(const std::string& destination) const {
  return held(store_).backup(destination);
}

BulkLoad::BulkLoad(const Store& store)
    : load_(std::make_unique<storage::BulkLoad>(held(store.store_))) {}

BulkLoad::BulkLoad(std::unique_ptr<storage::BulkLoad> load) : load_(std::move(load)) {}

BulkLoad BulkLoad::replacing(const Store& store) {
  return BulkLoad(std::make_unique<storage::BulkLoad>(held(store.store_),
                                                      storage::BulkOptions{.replace = true}));
}

BulkLoad::BulkLoad(const std::string& path, Orientation orientation)
    : load_(std::make_unique<storage::BulkLoad>(path, orientation == Orientation::kDirected)) {}

BulkLoad::BulkLoad(BulkLoad&& other) noexcept = default;
BulkLoad& BulkLoad::operator=(BulkLoad&& other) noexcept = default;
BulkLoad::~BulkLoad() = default;

void BulkLoad::add_node(std::string_view name) {
  held(load_).add_node(name);
}

void BulkLoad::add_edge(std::string_view source, std::string_view target, double weight,
                        std::string_view type) {
  held(load_).add_edge(source, target, weight, type);
}

UpdateReply BulkLoad::commit() {
  const storage::WriteResult result = held(load_).commit();
  load_.reset();
  return {result.version, result.nodes, result.edges, result.not_found};
}

}  // namespace biwalk
