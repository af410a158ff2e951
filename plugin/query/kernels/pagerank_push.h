// The forward push for PageRank on a path of one step.
#pragma once

#include "plugin/query/kernels/forward_push.h"
#include "plugin/query/runtime/residual_table.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

class PageRankPush final : public ForwardPush {
 public:
  PageRankPush(QueryContext& context, const Series& series, const NodeSet& source,
               const ListGuess& guess);

  Approximation approximation() const override;
  size_t reached() const override { return table_->nodes().size(); }
  NodeSet leading_scores(double least, size_t enough) const override;
  const ResidualTable& table() const { return *table_; }

 private:
  void spend(double budget) override;
  void run_at(double threshold) override;
  // False if no residual is left.
  bool set_threshold(double threshold);
  void push_batch();
  // Narrows `places` in the batch to those that are to be pushed, and puts their lists in `lists_`.
  // Returns how many lists it read.
  size_t read_lists(std::span<uint32_t>& places, std::span<const uint32_t> batch);

  const Borrowed<ResidualTable> table_;
  std::vector<NodeId> nodes_;
  std::vector<const EdgeList*> lists_;
};

}  // namespace biwalk::query
