#include "plugin/query/kernels/stepwise_push.h"

#include <algorithm>
#include <utility>

#include "plugin/query/kernels/step_back.h"

namespace biwalk::query {

StepwisePush::StepwisePush(QueryContext& context, const Series& series, const NodeSet& source,
                           const ListGuess& guess)
    : ForwardPush(context, series, guess),
      source_(source),
      probabilities_(context.shape()),
      sums_(context.shape()) {
  begin();
}

void StepwisePush::begin() {
  probabilities_->clear();
  probabilities_->open({});
  for (const auto& [node, probability] : source_) probabilities_->add(node, probability);
  layer_ends_.clear();
  sums_->clear();
  sums_->open({});
  sums_->add_scaled(*probabilities_, series_.weight(0));
  step_.reset();
  cost_ = 0;
}

// The cost is about inverse to the threshold.
void StepwisePush::spend(double budget) {
  constexpr double kLeastRatio = 0.02;
  constexpr double kMostRatio = 0.5;
  run_at(threshold_ == 0 ? context_.costs().forward / budget
                         : threshold_ * std::clamp(cost_ / budget, kLeastRatio, kMostRatio));
}

void StepwisePush::run_at(double threshold) {
  threshold_ = threshold;
  begin();
  LayeredSparseVector& probabilities = *probabilities_;
  for (uint32_t step = 0, place = 0; place < probabilities.size() && series_.onward(step) > 0;
       ++step) {
    const size_t end = layer_ends_.emplace_back(probabilities.size());
    probabilities.open({.level = step + 1});
    const double least = threshold / series_.onward(step);
    while (place < end && step < series_.length() && !capped_ && cost_ < max_cost_) {
      places_.clear();
      for (const auto entries = probabilities.entries(); place < end && places_.size() < kBatch;
           ++place) {
        if (entries[place].value > least * guess_.edges) places_.push_back(place);
      }
      push_batch(context_.chain().phase(step), least);
    }
    held_back_ = held_back_ || (place < end && step < series_.length());
    place = static_cast<uint32_t>(end);
    if (const double weight = series_.weight(step + 1); weight > 0) {
      sums_->add_scaled(probabilities, weight, end);
    }
    cost_ += context_.costs().push + static_cast<double>(probabilities.size() - end);
  }
}

void StepwisePush::push_batch(uint32_t phase, double threshold) {
  LayeredSparseVector& probabilities = *probabilities_;
  batch_.clear();
  for (const uint32_t place : places_) batch_.push_back(probabilities.nodes()[place]);
  if (guess_.edge_weight > 0) {
    const auto guesses = guess_edges(phase, batch_);
    size_t kept = 0;
    for (size_t index = 0; index < guesses.size(); ++index) {
      if (probabilities.entries()[places_[index]].value <= threshold * guesses[index]) continue;
      places_[kept] = places_[index];
      batch_[kept++] = batch_[index];
    }
    batch_.resize(kept);
  }
  constexpr size_t kBytes = LayeredSparseVector::kBytesPerEntry;
  step_.move(
      context_.chain(), phase, batch_, probabilities, [&](size_t index, const EdgeList& list) {
        double& probability = probabilities.entries()[places_[index]].value;
        const bool moves = probability > threshold * list.size &&
                           admit(ForwardStep::work_of(list), probabilities.size() * kBytes, kBytes);
        return moves ? std::exchange(probability, 0) : 0;
      });
  end_batch(batch_.size());
}

Approximation StepwisePush::approximation() const {
  const LayeredSparseVector& probabilities = *probabilities_;
  const LayeredSparseVector& sums = *sums_;
  const auto listed = [](const LayeredSparseVector& vector, size_t first, size_t end) {
    return NodeValues(end - first, [nodes = vector.nodes().data() + first,
                                    entries = vector.entries().data() + first](size_t place) {
      return WeightedNode{nodes[place], entries[place].value};
    });
  };
  Approximation result{
      .known = listed(sums, 0, sums.size()),
      .known_at =
          [&sums](NodeId node) {
            const uint32_t mark = sums.mark(node);
            return sums.leads_to_entry(mark) ? sums.entries()[sums.place(mark)].value : 0;
          },
      .cut = series_.memoryless() ? 0 : series_.cut()};
  for (const LayeredSparseVector::Entry& entry : sums.entries()) result.total += entry.value;

  const std::vector ends = layer_ends_.empty() ? std::vector{probabilities.size()} : layer_ends_;
  for (size_t step = 0, first = 0; step < ends.size(); first = ends[step++]) {
    double left = 0;
    for (size_t place = first; place < ends[step]; ++place) {
      left += probabilities.entries()[place].value;
    }
    result.residual_mass += left * series_.onward(step);
    if (left > 0) result.residuals.push_back({step, listed(probabilities, first, ends[step])});
  }
  if (can_push_back(series_, result)) {
    result.residual_at = [&probabilities, &series = series_](NodeId node, size_t steps) {
      double sum = 0;
      probabilities.follow(probabilities.mark(node), [&](const auto& layer, double probability) {
        sum += probability * series.weight(layer.level + steps);
      });
      return sum;
    };
  }
  complete(result, sums.size() + probabilities.size());
  return result;
}

}  // namespace biwalk::query
