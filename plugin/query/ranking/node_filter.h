// Which nodes a ranking is about.
#pragma once

#include <optional>

#include "plugin/query/model/markov_chain.h"

namespace biwalk::query {

// The tests of a question that need no names, apart from its anchor. Rankings can share them.
struct NodeLists {
  explicit NodeLists(const TopQuestion& question);

  std::optional<NodeLookup> among;
  NodeLookup without;
};

class NodeFilter {
 public:
  // For the question's anchor at `index`.
  NodeFilter(MarkovChain& chain, const TopQuestion& question, const NodeLists& lists,
             const NodeSet& anchor, size_t index = 0);

  bool allows_all() const { return excluded_.empty() && lists_.without.empty() && !lists_.among; }
  bool allows(NodeId node) const {
    return !excluded_.contains(node) && !lists_.without.contains(node) &&
           (!lists_.among || lists_.among->contains(node));
  }

 private:
  const NodeLists& lists_;
  NodeLookup excluded_;
};

}  // namespace biwalk::query
