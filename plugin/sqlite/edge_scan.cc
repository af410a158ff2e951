#include "plugin/sqlite/edge_scan.h"

namespace biwalk::sqlite {
namespace {

constexpr size_t kPageSize = 1024;

}  // namespace

EdgeScan::EdgeScan(storage::Snapshot snapshot, const EdgePattern& pattern)
    : snapshot_(std::move(snapshot)), from_target_(pattern.target && !pattern.source) {
  const Direction direction = from_target_ ? Direction::kIn : Direction::kOut;
  if (!pattern.type) {
    selection_ = snapshot_.select(direction);
  } else if (const auto type = snapshot_.find_type(*pattern.type)) {
    selection_ = snapshot_.select({*type}, direction);
  }
  if (selection_.types.empty()) return;

  if (const auto& anchor = from_target_ ? pattern.target : pattern.source) {
    if (const auto id = snapshot_.find_node(*anchor)) nodes_.push_back({*id, *anchor});
  } else {
    nodes_ = snapshot_.nodes("", "", kPageSize);
    more_nodes_ = nodes_.size() == kPageSize;
  }
  if (nodes_.empty()) return;

  if (pattern.source && pattern.target) {
    look_up_pair(*pattern.target);
  } else {
    more_edges_ = true;
    fetch_page();
  }
}

void EdgeScan::advance() {
  if (++row_ == page_.size()) fetch_page();
}

void EdgeScan::look_up_pair(const std::string& target) {
  const auto id = snapshot_.find_node(target);
  if (!id) return;
  for (const storage::TypeId type : selection_.types) {
    const double weight = snapshot_.weight(nodes_.front().id, *id, type);
    if (weight > 0) page_.push_back({type, Direction::kOut, *id, weight});
  }
  neighbor_names_.assign(page_.size(), target);
}

void EdgeScan::fetch_page() {
  std::optional<storage::Incidence> after;
  if (more_edges_ && !page_.empty()) after = page_.back();
  page_.clear();
  neighbor_names_.clear();
  row_ = 0;
  while (page_.empty()) {
    if (!more_edges_ && ++node_ == nodes_.size()) {
      if (!more_nodes_) return;
      nodes_ = snapshot_.nodes("", nodes_.back().name, kPageSize);
      more_nodes_ = nodes_.size() == kPageSize;
      node_ = 0;
      if (nodes_.empty()) return;
    }
    page_ = snapshot_.edges(nodes_[node_].id, selection_, after, kPageSize);
    more_edges_ = page_.size() == kPageSize;
    after.reset();
  }
}

const std::string& EdgeScan::neighbor() {
  if (neighbor_names_.empty()) {
    std::vector<storage::NodeId> ids;
    ids.reserve(page_.size());
    for (const storage::Incidence& edge : page_) ids.push_back(edge.neighbor);
    neighbor_names_ = snapshot_.names(ids);
  }
  return neighbor_names_[row_];
}

}  // namespace biwalk::sqlite
