#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <vector>

#include "storage/edit/list_editor.h"

namespace biwalk::storage {

// Gathers the new totals of one family's lists into pages, which it writes in order of key and
// without reading what they held. The lists must come in ascending order.
class TotalsWriter {
 public:
  // kPut is for a store that has no pages yet.
  TotalsWriter(Family family, Operation operation, Sink& sink)
      : kind_(family == Family::kOut ? TotalKind::kOut : TotalKind::kIn),
        operation_(operation),
        sink_(sink) {}

  void add(ListId list, const ListTotals& totals, bool loop_changed) {
    if (list.node / kPageNodes != page_) finish();
    page_ = list.node / kPageNodes;
    for (const double total : {totals.total, totals.loop}) {
      if (total > 0) least_ = std::min(least_, total);
    }
    const NodeId slot = list.node % kPageNodes;
    rows_[{totals_row(kind_, page_), list.type}].push_back({slot, totals.total});
    if (loop_changed) {
      rows_[{totals_row(TotalKind::kLoop, page_), list.type}].push_back({slot, totals.loop});
    }
  }

  void finish() {
    for (const auto& [row, entries] : rows_) {
      sink_.add(operation_, Family::kTotals, list_key(row), encode_run(entries));
    }
    rows_.clear();
  }

  double least() const { return least_; }  // of the totals above 0

 private:
  TotalKind kind_;
  Operation operation_;
  Sink& sink_;
  uint32_t page_ = 0;
  double least_ = INFINITY;
  std::map<ListId, std::vector<Entry>> rows_;
};

}  // namespace biwalk::storage
