// The queries on any graph whose nodes a caller knows as `Node`: names in a store, ids in a chain.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "biwalk/reply.h"
#include "biwalk/request.h"
#include "plugin/query/query.h"

namespace biwalk::protocol {

// Translates between a request's terms and the operator's.
template <class Node>
class Catalog {
 public:
  virtual ~Catalog() = default;

  virtual uint64_t version() const = 0;
  // Throws `unknown_node`.
  virtual std::vector<storage::NodeId> ids(std::span<const Node* const> nodes) const = 0;
  virtual std::vector<Node> nodes(std::span<const storage::NodeId> ids) const = 0;
  // One graph for each step of the cycle that `edges` describes.
  virtual std::vector<std::unique_ptr<storage::Graph>> path(const EdgeFilter& edges) const = 0;
  // Narrows a ranking to the names that begin with `prefix`, which outlives the question.
  virtual void narrow(query::TopQuestion& question, const std::string& prefix) const = 0;

  // Each validates the request, resolves its nodes and runs the operator.
  ScoreReplyOf<Node> score(const ScoreRequestOf<Node>& request,
                           const query::Resources& resources) const;
  ScoreReplyOf<Node> top(const TopRequestOf<Node>& request,
                         const query::Resources& resources) const;
  ExplainReplyOf<Node> explain(const ExplainRequestOf<Node>& request,
                               const query::Resources& resources) const;
  ConductanceReplyOf<Node> conductance(const ConductanceRequestOf<Node>& request,
                                       const query::Resources& resources) const;
};

extern template class Catalog<std::string>;
extern template class Catalog<storage::NodeId>;

}  // namespace biwalk::protocol
