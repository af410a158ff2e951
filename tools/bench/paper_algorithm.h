#pragma once

#include <vector>

#include "plugin/query/model/series.h"
#include "plugin/query/runtime/random.h"
#include "tools/bench/workload.h"

namespace biwalk::bench {

// Algorithm 2 of Banerjee and Lofgren as their experiments set it (c = 7, one threshold, one
// sampled step for each length), on arrays in memory, with its residuals in biwalk's own scratch
// arrays. It carries no guarantee.
class PaperAlgorithm {
 public:
  explicit PaperAlgorithm(const Workload& workload);

  double estimate(const query::Series& series, NodeId source, NodeId target, double delta);

 private:
  // Row offsets, then for each edge its other end and the chance of taking it.
  struct Rows {
    std::vector<size_t> starts = {0};
    std::vector<NodeId> nodes;
    std::vector<float> chances;
  };
  static constexpr NodeId kLost = UINT32_MAX;

  NodeId step(NodeId node);

  storage::GraphShape shape_;
  Rows forward_;  // its chances are cumulative
  Rows backward_;
  bool weighted_ = false;
  query::Random random_{1};
};

}  // namespace biwalk::bench
