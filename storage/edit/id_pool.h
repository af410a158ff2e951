#pragma once

#include <vector>

#include "storage/edit/list_editor.h"
#include "storage/summary.h"

namespace biwalk::storage {

// Hands out ids during one write, in ascending order: first those that earlier writes freed, so
// that ids stay dense. It keeps the summary's node count and id bound.
class IdPool {
 public:
  IdPool(const View& view, Summary& summary)
      : view_(view),
        summary_(summary),
        cursor_(view, Family::kMeta),
        spare_(summary.id_bound - summary.nodes) {}

  NodeId take() {
    ++summary_.nodes;
    if (spare_ == 0) {
      if (summary_.id_bound == kNoNode - 1) {
        throw Error(ErrorCode::kTooLarge, "a store holds at most 4,294,967,294 nodes");
      }
      return summary_.id_bound++;
    }
    --spare_;
    last_reused_ = unused().first_from(last_reused_);
    if (last_reused_ == kNoNode) throw_damaged("its list of unused ids is too short");
    unused().set(last_reused_, 0);
    return last_reused_;
  }

  void give_back(NodeId node) {
    --summary_.nodes;
    freed_.push_back(node);
  }

  void save(Sink& sink) {
    for (const NodeId node : freed_) unused().set(node, 1);
    if (unused_) unused_->save(sink);
  }

 private:
  ListEditor& unused() {
    if (!unused_) {
      const std::string head = view_.get(Family::kMeta, list_key(kUnusedIds)).value_or("");
      unused_ = std::make_unique<ListEditor>(Family::kMeta, kUnusedIds, head, cursor_);
    }
    return *unused_;
  }

  const View& view_;
  Summary& summary_;
  LazyCursor cursor_;
  uint64_t spare_;
  NodeId last_reused_ = 0;
  std::unique_ptr<ListEditor> unused_;
  std::vector<NodeId> freed_;
};

}  // namespace biwalk::storage
