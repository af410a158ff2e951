#include "plugin/query/ranking/forward_push.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "plugin/query/model/invariant.h"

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
      main_(context.shape()) {
  begin();
}

void ForwardPush::begin() {
  main_->clear();
  main_->open({});
  const double counted = in_place_ ? 1 : series_.weight(0);
  for (const auto& [node, chance] : source_) main_->add(node, chance * counted);
  std::ranges::fill(main_->notes(), 0);
  sizes_.assign(main_->size(), typical_size_);
  if (!in_place_) left_ = {source_};
  effort_ = {};
}

void ForwardPush::advance(double budget, uint64_t max_edges) {
  max_edges_ = max_edges;
  in_place_ ? advance_in_place(budget) : advance_by_steps(budget);
}

template <class Moved>
void ForwardPush::push_batch(LayeredSparseVector& from, LayeredSparseVector& into, uint32_t phase,
                             double threshold, double factor, double max_cost, const Moved& moved) {
  batch_.clear();
  for (const uint32_t place : places_) batch_.push_back(from.nodes()[place]);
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
    double& chance = from.entries()[places_[index]].value;
    sizes_[places_[index]] = static_cast<float>(edges);
    if (chance <= threshold * list.size || cost_ + edges > max_cost) continue;
    capped_ = capped_ || effort.edges + edges > max_edges_ ||
              std::max(main_->size(), into.size()) + effort.edges + edges > max_entries;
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
  into.scatter(lists_, amounts_);
  max_edges_ -= effort.edges;
  effort_ += effort;
  context_.record(effort);
  capped_ = capped_ || context_.expired();
}

// Scans the entries in order, those that it adds included, and lowers the threshold whenever a scan
// has found too little to pay for itself.
void ForwardPush::advance_in_place(double budget) {
  LayeredSparseVector& residuals = *main_;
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
      push_batch(residuals, residuals, 0, threshold_, series_.damping(), max_cost,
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
  left_.clear();
  const Borrowed<LayeredSparseVector> first(context_.shape());
  const Borrowed<LayeredSparseVector> second(context_.shape());
  LayeredSparseVector* now = &*first;
  LayeredSparseVector* next = &*second;
  now->open({});
  for (const auto& [node, chance] : source_) now->add(node, chance);
  for (size_t step = 0; now->size() > 0 && series_.onward(step) > 0; ++step) {
    next->clear();
    next->open({});
    const double threshold = threshold_ / series_.onward(step);
    const auto entries = now->entries();
    sizes_.resize(entries.size());
    for (size_t place = 0; place < entries.size() && step < series_.length() && !capped_ &&
                           cost_ < budget * kOverdraft;) {
      places_.clear();
      for (; place < entries.size() && places_.size() < kBatch; ++place) {
        if (entries[place].value > threshold * typical_size_) {
          places_.push_back(static_cast<uint32_t>(place));
        }
      }
      push_batch(*now, *next, context_.chain().phase(step), threshold, 1, budget * kOverdraft,
                 [](uint32_t, double) {});
    }
    NodeSet& left = left_.emplace_back();
    for (size_t place = 0; place < entries.size(); ++place) {
      if (entries[place].value > 0) left.push_back({now->nodes()[place], entries[place].value});
    }
    std::swap(now, next);
    if (const double weight = series_.weight(step + 1); weight > 0) main_->add_scaled(*now, weight);
    cost_ += static_cast<double>(now->size()) + 16;
  }
}

Approximation ForwardPush::approximation() const {
  const LayeredSparseVector& main = *main_;
  const NodeId* const nodes = main.nodes().data();
  const LayeredSparseVector::Entry* const entries = main.entries().data();
  const double* const pushed = in_place_ ? main_->notes().data() : nullptr;
  const double counted = series_.weight(0);
  const auto known = [=](size_t place) {
    return pushed == nullptr ? entries[place].value
                             : counted * (entries[place].value + pushed[place]);
  };
  Approximation result{
      .known = {main.size(),
                [=](size_t place) {
                  return WeightedNode{nodes[place], known(place)};
                }},
      .known_at =
          [=, &main](NodeId node) {
            return main.leads_to_entry(main.mark(node)) ? known(main.place(main.mark(node))) : 0;
          },
      .cut = series_.memoryless() ? 0 : series_.cut()};
  size_t terms = main.size();
  for (size_t place = 0; place < main.size(); ++place) {
    result.total += known(place);
    result.unknown += entries[place].value;
  }
  result.unknown *= in_place_ ? series_.onward(0) : 0;
  if (in_place_) {
    result.residual_at = [=, &main](NodeId node) {
      return main.leads_to_entry(main.mark(node)) ? entries[main.place(main.mark(node))].value : 0;
    };
    result.residuals.push_back({0, {main.size(), [=](size_t place) {
                                      return WeightedNode{nodes[place], entries[place].value};
                                    }}});
  }
  for (size_t step = 0; step < left_.size(); ++step) {
    const NodeSet& left = left_[step];
    for (const WeightedNode& one : left) result.unknown += one.weight * series_.onward(step);
    terms += left.size();
    result.residuals.push_back(
        {step, {left.size(), [&left](size_t place) { return left[place]; }}});
  }
  result.rounding.count(context_.chain().additions(effort_.pushes, effort_.edges) +
                        4 * effort_.pushes + terms + 8 * series_.length() + 16);
  result.rounding.count_underflow(effort_.edges, greatest_total_);
  invariant(result.total + result.unknown <=
            series_.reach(0) * (1 + result.rounding.relative) + result.rounding.underflow);
  return result;
}

}  // namespace biwalk::query
