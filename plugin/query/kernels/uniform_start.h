// In place of a push from every node alike: walks can start from them without a list.
#pragma once

#include "plugin/query/kernels/forward_push.h"

namespace biwalk::query {

class UniformStart final : public ForwardPush {
 public:
  UniformStart(QueryContext& context, const Series& series)
      : ForwardPush(context, series, {}),
        unused_(std::vector<NodeId>{context.chain().unused_ids().begin(),
                                    context.chain().unused_ids().end()}) {
    capped_ = true;
  }

  Approximation approximation() const override {
    const storage::GraphShape& shape = context_.shape();
    const auto share = [this, each = 1 / static_cast<double>(shape.node_count)](NodeId node) {
      return unused_.contains(node) ? 0 : each;
    };
    const auto times = [&](double weight) {
      return NodeValues(shape.id_bound, [=](size_t id) {
        return WeightedNode{static_cast<NodeId>(id), weight * share(static_cast<NodeId>(id))};
      });
    };
    Approximation result{
        .known = times(series_.weight(0)),
        .known_at = [=, this](NodeId node) { return series_.weight(0) * share(node); },
        .residuals = {{0, times(1)}},
        .total = series_.weight(0),
        .residual_mass = series_.onward(0),
        .cut = series_.memoryless() ? 0 : series_.cut()};
    if (series_.memoryless() && context_.period() == 1) {
      result.residual_at = [=, this](NodeId node, size_t steps) {
        return series_.weight(steps) * share(node);
      };
    }
    complete(result, NodeValues::kChunk);
    return result;
  }

 private:
  void spend(double /*budget*/) override {}
  void run_at(double /*threshold*/) override {}

  const NodeLookup unused_;
};

}  // namespace biwalk::query
