#include "plugin/query/kernels/forward_push.h"

#include <algorithm>
#include <utility>

#include "plugin/query/kernels/pagerank_push.h"
#include "plugin/query/kernels/stepwise_push.h"
#include "plugin/query/model/invariant.h"

namespace biwalk::query {

std::unique_ptr<ForwardPush> ForwardPush::make(QueryContext& context, const Series& series,
                                               const NodeSet& source, const ListGuess& guess) {
  if (series.memoryless() && context.period() == 1) {
    return std::make_unique<PageRankPush>(context, series, source, guess);
  }
  return std::make_unique<StepwisePush>(context, series, source, guess);
}

void ForwardPush::advance(double budget, uint64_t max_edges) {
  constexpr double kOverdraft = 1.5;  // so that a long list is not put off for ever
  max_edges_ = max_edges;
  max_cost_ = kOverdraft * budget;
  spend(budget);
}

bool ForwardPush::push_down_to(double threshold, uint64_t max_edges, double max_cost) {
  max_edges_ = max_edges;
  max_cost_ = max_cost;
  held_back_ = false;
  run_at(threshold);
  return !held_back_ && !capped_;
}

NodeSet ForwardPush::leading_scores(double least, size_t /*enough*/) const {
  const NodeValues known = approximation().known;
  NodeSet scores;
  NodeSet buffer;
  for (size_t chunk = 0; chunk < known.chunks(); ++chunk) {
    const auto some = known.chunk(chunk, buffer, least);
    scores.insert(scores.end(), some.begin(), some.end());
  }
  return scores;
}

void ForwardPush::end_batch(size_t lists) {
  cost_ += context_.costs().push * static_cast<double>(lists);
  max_edges_ -= admitted_.edges;
  context_.record(std::exchange(admitted_, {}));
  capped_ = capped_ || context_.expired();
}

std::span<const double> ForwardPush::guess_edges(uint32_t phase, std::span<const NodeId> nodes) {
  constexpr double kMostEdges = 1e30;  // which a float holds
  const auto weights = context_.chain().out_weights(phase, nodes);
  guesses_.resize(nodes.size());
  std::ranges::transform(weights, guesses_.begin(), [&](double weight) {
    return std::clamp(weight / guess_.edge_weight, 1.0, kMostEdges);
  });
  return guesses_;
}

void ForwardPush::complete(Approximation& approximation, size_t terms) const {
  Rounding& rounding = approximation.rounding = step_.rounding(context_.chain());
  rounding.count(4 * step_.effort().pushes + terms + 8 * series_.length());
  invariant(approximation.total + approximation.residual_mass <=
            series_.reach(0) * (1 + rounding.relative) + rounding.underflow);
}

}  // namespace biwalk::query
