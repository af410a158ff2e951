#include "plugin/query/ranking/forward_push.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "plugin/query/model/invariant.h"
#include "plugin/query/ranking/step_back.h"

namespace biwalk::query {
namespace {

constexpr double kScanCost = 0.25;  // of looking at one entry
constexpr double kOverdraft = 1.5;

float typical_list_size(const storage::GraphShape& shape) {
  if (!shape.finite) return 1;
  // Whole, so that a far part of the graph seldom changes the work.
  const uint64_t half_mean = shape.edge_count / (2 * shape.node_count + 1);
  return std::max(1.0F, static_cast<float>(half_mean));
}

}  // namespace

ForwardPush::ForwardPush(QueryContext& context, const Series& series, const NodeSet& source)
    : context_(context),
      series_(series),
      source_(source),
      in_place_(series.memoryless() && context.period() == 1),
      typical_size_(typical_list_size(context.shape())),
      residuals_(context.shape()) {
  if (!in_place_) sums_.emplace(context.shape());
  begin();
}

void ForwardPush::begin() {
  residuals_->clear();
  residuals_->open({});
  for (const auto& [node, chance] : source_) residuals_->add(node, chance);
  std::ranges::fill(residuals_->notes(), 0);
  sizes_.assign(residuals_->size(), typical_size_);
  layer_ends_.clear();
  if (sums_) {
    (*sums_)->clear();
    (*sums_)->open({});
    (*sums_)->add_scaled(*residuals_, series_.weight(0));
  }
  effort_ = {};
}

void ForwardPush::advance(double budget, uint64_t max_edges) {
  max_edges_ = max_edges;
  in_place_ ? advance_in_place(budget) : advance_by_steps(budget);
}

template <class Moved>
void ForwardPush::push_batch(uint32_t phase, double threshold, double factor, double max_cost,
                             const Moved& moved) {
  LayeredSparseVector& residuals = *residuals_;
  batch_.clear();
  for (const uint32_t place : places_) batch_.push_back(residuals.nodes()[place]);
  const auto lists = context_.chain().successors(phase, batch_);
  cost_ += context_.costs().push * static_cast<double>(lists.size());
  lists_.clear();
  amounts_.clear();
  Effort effort;
  const size_t max_entries = context_.max_bytes() / 4 / LayeredSparseVector::kBytesPerEntry;
  for (size_t index = 0; index < lists.size(); ++index) {
    const EdgeList& list = lists[index];
    // Even an empty list is work, or a limit might never end a push.
    const uint32_t edges = std::max(1U, list.size);
    double& chance = residuals.entries()[places_[index]].value;
    sizes_[places_[index]] = static_cast<float>(edges);
    if (chance <= threshold * list.size || cost_ + edges > max_cost) continue;
    capped_ = capped_ || effort.edges + edges > max_edges_;
    if (!capped_ && residuals.size() + effort.edges + edges > max_entries) {
      context_.note_memory_limit();
      capped_ = true;
    }
    if (capped_) break;
    effort += {.pushes = 1, .edges = edges};
    cost_ += edges;
    moved(places_[index], chance);
    if (list.size > 0) {
      lists_.push_back(list);
      amounts_.push_back(chance * factor / list.total());
      greatest_total_ = std::max(greatest_total_, list.total());
    }
    chance = 0;
  }
  residuals.scatter(lists_, amounts_);
  max_edges_ -= effort.edges;
  effort_ += effort;
  context_.record(effort);
  capped_ = capped_ || context_.expired();
}

// Scans the entries in order, those that it adds included, and lowers the threshold whenever a scan
// has found too little to pay for itself.
void ForwardPush::advance_in_place(double budget) {
  LayeredSparseVector& residuals = *residuals_;
  const double max_cost = budget * kOverdraft;
  if (threshold_ == 0) threshold_ = 0.25 / typical_size_ / static_cast<double>(residuals.size());
  uint64_t edges_before_scan = effort_.edges;
  while (cost_ < budget && !capped_) {
    const auto entries = residuals.entries();
    places_.resize(kBatch);
    size_t chosen = 0;
    const size_t first = cursor_;
    for (; cursor_ < entries.size() && chosen < kBatch; ++cursor_) {
      places_[chosen] = static_cast<uint32_t>(cursor_);
      chosen += entries[cursor_].value > threshold_ * sizes_[cursor_] ? 1 : 0;
    }
    places_.resize(chosen);
    cost_ += kScanCost * static_cast<double>(cursor_ - first) + 16;
    if (chosen > 0) {
      push_batch(0, threshold_, series_.damping(), max_cost,
                 [&](uint32_t place, double chance) { residuals.notes()[place] += chance; });
      std::ranges::fill(residuals.notes().subspan(sizes_.size()), 0);
      sizes_.resize(residuals.size(), typical_size_);
    }
    if (cursor_ < residuals.size()) continue;
    const uint64_t pushed = effort_.edges - std::exchange(edges_before_scan, effort_.edges);
    cursor_ = 0;
    if (pushed > residuals.size() / 2) continue;
    // A list that is too long for this budget must not drag the threshold down to nothing.
    if (pushed == 0 && chosen > 0 && cost_ + std::ranges::max(sizes_) > max_cost) return;
    threshold_ = std::max(threshold_ / 3, DBL_MIN);
  }
}

void ForwardPush::advance_by_steps(double budget) {
  threshold_ = threshold_ == 0 ? 1 / budget : threshold_ * std::clamp(cost_ / budget, 0.02, 0.5);
  cost_ = 0;
  begin();
  LayeredSparseVector& residuals = *residuals_;
  for (uint32_t step = 0, place = 0; place < residuals.size() && series_.onward(step) > 0; ++step) {
    const size_t end = layer_ends_.emplace_back(residuals.size());
    residuals.open({.level = step + 1});
    const double threshold = threshold_ / series_.onward(step);
    sizes_.resize(end);
    while (place < end && step < series_.length() && !capped_ && cost_ < budget * kOverdraft) {
      places_.clear();
      for (const auto entries = residuals.entries(); place < end && places_.size() < kBatch;
           ++place) {
        if (entries[place].value > threshold * typical_size_) places_.push_back(place);
      }
      push_batch(context_.chain().phase(step), threshold, 1, budget * kOverdraft,
                 [](uint32_t, double) {});
    }
    place = static_cast<uint32_t>(end);
    if (const double weight = series_.weight(step + 1); weight > 0)
      (*sums_)->add_scaled(residuals, weight, end);
    cost_ += static_cast<double>(residuals.size() - end) + 16;
  }
}

ForwardPush::Pushed ForwardPush::pushed() const {
  invariant(in_place_);
  Pushed pushed;
  for (size_t place = 0; place < residuals_->size(); ++place) {
    if (residuals_->notes()[place] > 0) {
      pushed.nodes.push_back(residuals_->nodes()[place]);
    } else {
      pushed.beyond += residuals_->entries()[place].value;
    }
  }
  return pushed;
}

Approximation ForwardPush::approximation() const {
  const LayeredSparseVector& residuals = *residuals_;
  const LayeredSparseVector& sums = sums_ ? **sums_ : residuals;
  const double* const pushed = in_place_ ? residuals_->notes().data() : nullptr;
  const auto known = [pushed, entries = sums.entries().data(),
                      counted = series_.weight(0)](size_t place) {
    return pushed == nullptr ? entries[place].value
                             : counted * (entries[place].value + pushed[place]);
  };
  Approximation result{
      .known = {sums.size(),
                [known, nodes = sums.nodes().data()](size_t place) {
                  return WeightedNode{nodes[place], known(place)};
                }},
      .known_at =
          [known, &sums](NodeId node) {
            return sums.leads_to_entry(sums.mark(node)) ? known(sums.place(sums.mark(node))) : 0;
          },
      .cut = series_.memoryless() ? 0 : series_.cut()};
  for (size_t place = 0; place < sums.size(); ++place) result.total += known(place);
  const std::vector<size_t> ends =
      layer_ends_.empty() ? std::vector{residuals.size()} : layer_ends_;
  for (size_t step = 0, first = 0; step < ends.size(); first = ends[step++]) {
    const NodeId* const nodes = residuals.nodes().data() + first;
    const auto entries = residuals.entries().subspan(first, ends[step] - first);
    double chance = 0;
    for (const LayeredSparseVector::Entry& entry : entries) chance += entry.value;
    result.unknown += chance * series_.onward(step);
    if (chance == 0) continue;
    result.residuals.push_back({step, {entries.size(), [=](size_t place) {
                                         return WeightedNode{nodes[place], entries[place].value};
                                       }}});
  }
  if (in_place_ || can_push_back(series_, result)) {
    result.residual_at = [&residuals, &series = series_](NodeId node, size_t steps) {
      double sum = 0;
      residuals.follow(residuals.mark(node), [&](const auto& layer, double chance) {
        sum += chance * series.weight(layer.level + steps);
      });
      return sum;
    };
  }
  const size_t terms = sums.size() + (in_place_ ? 0 : residuals.size());
  result.rounding.count(context_.chain().additions(effort_.pushes, effort_.edges) +
                        4 * effort_.pushes + terms + 8 * series_.length() + 16);
  result.rounding.count_underflow(effort_.edges, greatest_total_);
  invariant(result.total + result.unknown <=
            series_.reach(0) * (1 + result.rounding.relative) + result.rounding.underflow);
  return result;
}

}  // namespace biwalk::query
