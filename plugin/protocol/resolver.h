// Any graph whose nodes a caller knows as `Node`: names in a store, ids in a chain.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "biwalk/error.h"
#include "biwalk/reply.h"
#include "biwalk/request.h"
#include "plugin/query/query.h"

namespace biwalk::protocol {

enum class Side { kSource, kTarget };

// Translates between a request's terms and the operator's.
template <class Node>
class Resolver {
 public:
  struct Listed {
    storage::NodeId id;
    Node node;
  };

  virtual ~Resolver() = default;

  virtual uint64_t version() const = 0;
  virtual std::vector<std::optional<storage::NodeId>> find(
      std::span<const Node* const> nodes) const = 0;
  virtual std::vector<Node> nodes(std::span<const storage::NodeId> ids) const = 0;
  // One graph for each step of the cycle that `edges` describes.
  virtual std::vector<std::unique_ptr<storage::Graph>> path(const EdgeFilter& edges) const = 0;
  // Narrows a ranking further, to the names that begin with `prefix`, which outlives the question.
  virtual void narrow(query::TopQuestion& question, const std::string& prefix) const = 0;

  // Up to `limit` nodes whose names begin with `prefix`, in the graph's order, after `after`.
  virtual std::vector<Listed> list(const std::string& prefix, const std::optional<Node>& after,
                                   size_t limit) const = 0;
  // The edges of every type, both ways. Null if there are none but those of `path`.
  virtual std::unique_ptr<storage::Graph> undirected_graph() const { return nullptr; }

  // A node that the graph lacks is an `unknown_node`, or else is left out, which may leave a set
  // empty. Each looks all the names up in one batch.
  std::vector<storage::NodeId> ids(std::span<const Node> nodes,
                                   Unknown unknown = Unknown::kError) const;
  std::vector<query::NodeSet> resolve(std::span<const NodesOf<Node>> ends, Side side,
                                      Unknown unknown = Unknown::kError) const;
  query::NodeSet resolve_one(const NodesOf<Node>& end, Side side,
                             Unknown unknown = Unknown::kError) const {
    return std::move(resolve({&end, 1}, side, unknown).front());
  }

  // The nodes of the operator's results.
  template <class Item>
  std::vector<Node> nodes_of(const std::vector<Item>& items) const {
    std::vector<storage::NodeId> item_ids;
    item_ids.reserve(items.size());
    for (const Item& item : items) item_ids.push_back(item.node);
    return nodes(item_ids);
  }

  template <class Request>
  query::Setting setting_for(const Request& request, const query::Resources& resources) const {
    return setting_for(request, request.edges, resources);
  }
  template <class Request>
  query::Setting setting_for(const Request& request, const EdgeFilter& edges,
                             const query::Resources& resources) const {
    query::Setting setting{
        .path = path(edges), .accuracy = request.accuracy, .resources = resources};
    if constexpr (requires { request.measure; }) setting.measure = request.measure;
    return setting;
  }
};

extern template class Resolver<std::string>;
extern template class Resolver<storage::NodeId>;

// An `unknown_node` for which only the caller knows what the number stands for.
struct UnknownNumber : Error {
  explicit UnknownNumber(storage::NodeId unknown)
      : Error(ErrorCode::kUnknownNode, "the request names a vertex that is not in the graph"),
        number(unknown) {}

  storage::NodeId number;
};

// Its successors and its predecessors.
void append_neighbors(storage::Graph& graph, storage::NodeId node,
                      std::vector<storage::NodeId>& ids);

bool has_no_nodes(const query::Setting& setting);
void require_finite(const query::Setting& setting, std::string_view need);

// Of the answer to a question about no nodes at all.
inline constexpr Report kIdleReport = {.method = Method::kExact, .converged = true};

}  // namespace biwalk::protocol
