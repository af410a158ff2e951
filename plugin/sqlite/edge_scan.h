#pragma once

#include <optional>
#include <string>
#include <vector>

#include "storage/snapshot.h"

namespace biwalk::sqlite {

struct EdgePattern {
  std::optional<std::string> source;
  std::optional<std::string> target;
  std::optional<std::string> type;
};

// The edges that match a pattern, a page at a time, from the adjacency of an end that it names.
// An undirected edge is seen from both of its ends.
class EdgeScan {
 public:
  EdgeScan(storage::Snapshot snapshot, const EdgePattern& pattern);

  bool done() const { return row_ == page_.size(); }
  void advance();

  const std::string& source() { return from_target_ ? neighbor() : nodes_[node_].name; }
  const std::string& target() { return from_target_ ? nodes_[node_].name : neighbor(); }
  const std::string& type() const { return snapshot_.summary().types[page_[row_].type].name; }
  double weight() const { return page_[row_].weight; }

 private:
  void look_up_pair(const std::string& target);
  void fetch_page();
  const std::string& neighbor();

  storage::Snapshot snapshot_;
  storage::Selection selection_;
  bool from_target_;
  bool more_nodes_ = false;
  bool more_edges_ = false;  // of the current node

  std::vector<storage::NamedNode> nodes_;
  size_t node_ = 0;
  std::vector<storage::Incidence> page_;
  std::vector<std::string> neighbor_names_;  // of the page, read only if a column needs them
  size_t row_ = 0;
};

}  // namespace biwalk::sqlite
