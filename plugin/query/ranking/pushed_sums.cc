#include "plugin/query/ranking/pushed_sums.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <optional>

namespace biwalk::query {
namespace {

// Nothing if there are more than `most`, or if time ran out.
std::optional<NodeSet> find_dead_ends(QueryContext& context, size_t most) {
  const NodeId bound = context.shape().id_bound;
  NodeSet found;
  std::array<NodeId, storage::kPageNodes> ids;
  std::array<double, storage::kPageNodes> weights;
  for (size_t first = 0; first < bound; first += ids.size()) {
    const size_t count = std::min<size_t>(ids.size(), bound - first);
    std::iota(ids.begin(), ids.end(), static_cast<NodeId>(first));
    context.chain().graph(0).out_weights(std::span(ids).first(count),
                                         std::span(weights).first(count));
    for (size_t row = 0; row < count; ++row) {
      if (weights[row] == 0) found.push_back({ids[row], 1});
    }
    if (found.size() > most || context.expired()) return std::nullopt;
  }
  return found;
}

}  // namespace

PushedSums::PushedSums(QueryContext& context, const Series& series, const NodeSet& target,
                       double threshold, double max_cost)
    : found(context.shape()) {
  const Borrowed<LayeredSparseVector> residuals(context.shape());
  LayeredSparseVector& sums = *found;
  sums.open({});
  const PushRule rule{.threshold = threshold,
                      .max_edges = std::min(context.work_left() / 2,
                                            static_cast<uint64_t>(std::min(max_cost, 1e18))),
                      .max_entries = context.max_bytes() / LayeredSparseVector::kBytesPerEntry / 4};
  push = reverse_push(context, context.chain(), series, target, rule, 0, *residuals,
                      [&](size_t level, auto nodes, auto values) {
                        for (size_t index = 0; index < nodes.size(); ++index) {
                          sums.add(nodes[index], series.weight(level) * values[index]);
                        }
                      });
  context.record(push.effort);
  for (size_t place = 0; place < residuals->size(); ++place) {
    sums.prefetch(residuals->nodes()[std::min(place + 48, residuals->size() - 1)]);
    const LayeredSparseVector::Entry& entry = residuals->entries()[place];
    const LayeredSparseVector::Layer& layer = residuals->layer(entry);
    if (layer.phase == 0 && entry.value > 0) {
      sums.add(residuals->nodes()[place], series.weight(layer.level) * entry.value);
    }
  }
  for (const double bound : push.step_bounds) residual_bound += bound;
  rounding = push.rounding;
  rounding.count(8 * series.length() + 16);
}

std::unique_ptr<PushedNormalizers> PushedNormalizers::find(QueryContext& context,
                                                           const Series& series,
                                                           const plan::DeadEndPush& push) {
  const auto dead_ends = find_dead_ends(context, push.most_dead_ends);
  if (!dead_ends) return nullptr;
  auto normalizers =
      std::make_unique<PushedNormalizers>(context, series, *dead_ends, push.error, push.max_cost);
  return normalizers->error() <= push.error ? std::move(normalizers) : nullptr;
}

// A walk that is at a dead end loses all the weight after that step's.
PushedNormalizers::PushedNormalizers(QueryContext& context, const Series& series,
                                     const NodeSet& dead_ends, double error, double max_cost)
    : least_(series.weight(0)),
      loss_per_score_(series.damping() / least_),
      at_dead_ends_(context, series, dead_ends, 0.8 * error / loss_per_score_, max_cost) {
  const Rounding& rounding = at_dead_ends_.rounding;
  // The loss is at most 1, and no normalizer is below the weight of step 0.
  const double apart = 2 * rounding.relative + 8 * kRounding +
                       loss_per_score_ * (series.cut() + rounding.widen({}, 1).upper);
  error_ =
      (loss_per_score_ * at_dead_ends_.residual_bound * (1 + rounding.relative) + apart / least_) *
      1.01;
}

double PushedNormalizers::of(NodeId node) const {
  const LayeredSparseVector& scores = *at_dead_ends_.found;
  double normalizer = 1;
  scores.follow(scores.mark(node),
                [&](const auto&, double score) { normalizer -= loss_per_score_ * score; });
  return std::max(normalizer, least_);
}

}  // namespace biwalk::query
