#include "plugin/query/kernels/reverse_push.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "plugin/query/model/invariant.h"

namespace biwalk::query {
namespace {

// A node whose levels together pass the threshold is pushed only at those that have this share of
// it.
constexpr double kLeastShareOfThreshold = 1.0 / 16;
constexpr size_t kEntriesBeforeCompaction = 1 << 20;

class ReversePush {
 public:
  ReversePush(const QueryContext& context, MarkovChain& chain, const Series& series,
              const NodeSet& target, const PushRule& rule, uint32_t column,
              LayeredSparseVector& residuals, const SettledSink& settle)
      : context_(context),
        chain_(chain),
        series_(series),
        target_(target),
        ends_(series.absorbing() ? NodeLookup(target) : NodeLookup()),
        rule_(rule),
        column_(column),
        residuals_(residuals),
        settle_(settle),
        levels_add_up_(!series.by_step() && !series.memoryless() &&
                       series.shortest() < series.length()) {}

  PushResult run() {
    residuals_.clear();
    // Walks of different lengths reach the target at different positions of the path.
    for (uint32_t phase = 0; phase < chain_.period(); ++phase) {
      if (ends_at(phase)) push_from(phase);
    }
    if (series_.memoryless()) measure_residuals();
    bound_steps();
    const Effort& effort = result_.effort;
    invariant(effort.edges <= rule_.max_edges);
    result_.rounding.count(chain_.additions(effort.pushes, effort.edges) + settled_count_ +
                           (8 + chain_.shape().multiplicity) * layers_);
    result_.rounding.count_underflow(effort.edges, 1 / least_out_weight_);
    return std::move(result_);
  }

 private:
  bool ends_at(uint32_t phase) const {
    if (series_.by_step() || series_.memoryless()) return true;
    for (size_t steps = phase; steps <= series_.length(); steps += chain_.period()) {
      if (series_.weight(steps) > 0) return true;
    }
    return false;
  }

  // What a walk can score from a residual of 1 at this level, over all its steps.
  double unit_worth(size_t level) const {
    const size_t soonest = level + rule_.first_step;
    if (series_.by_step() && !series_.absorbing()) return soonest <= series_.length() ? 1 : 0;
    return series_.tail(soonest);
  }

  void push_from(uint32_t phase) {
    LayeredSparseVector::Layer layer{0, phase, column_};
    size_t first = residuals_.size();
    residuals_.open(layer);
    for (const WeightedNode& member : target_) residuals_.add(member.node, member.weight);
    for (bool scattered = false; first < residuals_.size(); scattered = true) {
      ++layers_;
      choose(layer, first, scattered);
      if (chosen_.empty()) return;
      const LayeredSparseVector::Layer from = layer;
      layer = {series_.memoryless() ? 0 : from.level + 1, chain_.phase_before(from.phase), column_};
      first = residuals_.size();
      residuals_.open(layer);
      push_chosen(from, layer.phase);
      if (first > 2 * live_after_compaction_ + kEntriesBeforeCompaction) first = compact(first);
    }
  }

  // Finishes the layer that begins at entry `first`, and picks the entries to push.
  void choose(const LayeredSparseVector::Layer& layer, size_t first, bool scattered) {
    const auto entries = residuals_.entries();
    const auto nodes = residuals_.nodes();
    const auto carried = residuals_.notes();  // the worth of a node's entries up to this one
    double largest = 0;
    chosen_.clear();
    begin_settling();
    in_batches(entries.size() - first, [&](size_t offset, size_t count) {
      const size_t begin = first + offset;
      // One division for each node reached, rather than one for each edge.
      if (scattered) divide_by_out_weights(layer.phase, begin, count);
      std::fill_n(&carried[begin], count, 0);
      // Few entries have earlier ones, and a branch would not know which.
      std::array<uint32_t, kBatch> linked;
      size_t links = 0;
      for (size_t place = begin; place < begin + count; ++place) {
        linked[links] = static_cast<uint32_t>(place);
        links += residuals_.leads_to_entry(entries[place].earlier) ? 1 : 0;
      }
      for (const uint32_t place : std::span(linked).first(links))
        carried[place] = link(entries[place], layer.phase);
      for (size_t place = begin; layer.level > 0 && !ends_.empty() && place < begin + count;
           ++place) {
        // Only a walk that starts here can use this, since one that arrives has ended.
        if (ends_.contains(nodes[place])) settle(nodes[place], entries[place]);
      }
      largest = std::max(largest, choose_among(layer.level, begin, count));
      return true;
    });
    invariant(layer.level <= series_.length() && largest >= 0);
    note_residual(layer.level, largest);
    end_settling(layer);
  }

  void divide_by_out_weights(uint32_t phase, size_t begin, size_t count) {
    const auto entries = residuals_.entries().subspan(begin, count);
    const auto weights = chain_.out_weights(phase, residuals_.nodes().subspan(begin, count));
    double least = least_out_weight_;
    for (size_t index = 0; index < count; ++index) {
      entries[index].value /= weights[index];
      least = std::min(least, weights[index]);
    }
    least_out_weight_ = least;
  }

  // Returns the largest residual that stays.
  [[gnu::noinline]] double choose_among(size_t level, size_t begin, size_t count) {
    const auto entries = residuals_.entries();
    const auto carried = residuals_.notes();
    const double unit = unit_worth(level);
    const bool can_push = level < series_.length() && !result_.capped;
    const double threshold = can_push && rule_.raw ? rule_.threshold : INFINITY;
    const double worth_threshold = can_push && !rule_.raw ? rule_.threshold : INFINITY;
    std::array<uint32_t, kBatch> chosen;
    size_t size = 0;
    double largest = 0;
    double most_carried = most_carried_;
    for (size_t place = begin; place < begin + count; ++place) {
      const double value = entries[place].value;
      const double worth = value * unit;
      const double all = carried[place] + worth;
      if (value > threshold ||
          (all > worth_threshold && worth > kLeastShareOfThreshold * worth_threshold)) {
        chosen[size++] = static_cast<uint32_t>(place);
      } else {
        carried[place] = all;
        largest = std::max(value, largest);
        most_carried = std::max(all, most_carried);
      }
    }
    most_carried_ = most_carried;
    chosen_.insert(chosen_.end(), chosen.begin(), chosen.begin() + size);
    return largest;
  }

  // Ties a new entry to its node's earlier ones, and returns the worth that those carry.
  double link(LayeredSparseVector::Entry& entry, uint32_t phase) {
    const auto entries = residuals_.entries();
    if (series_.memoryless()) {
      for (uint32_t* mark = &entry.earlier; residuals_.leads_to_entry(*mark);) {
        LayeredSparseVector::Entry& earlier = entries[residuals_.place(*mark)];
        if (residuals_.layer(earlier).phase == phase) {
          entry.value += earlier.value;
          earlier.value = 0;
          *mark = earlier.earlier;
          break;
        }
        mark = &earlier.earlier;
      }
      return 0;
    }
    const size_t place = residuals_.place(entry.earlier);
    if (entries[place].value == 0) entry.earlier = entries[place].earlier;
    return levels_add_up_ ? residuals_.notes()[place] : 0;
  }

  void push_chosen(const LayeredSparseVector::Layer& from, uint32_t phase) {
    const double damping = series_.memoryless() ? series_.damping() : 1;
    begin_settling();
    in_batches(chosen_.size(), [&](size_t first, size_t count) {
      result_.capped = result_.capped || context_.expired();
      // Lists that could not be pushed even if they were empty are not read.
      places_.clear();
      batch_.clear();
      for (const uint32_t place : std::span(chosen_).subspan(first, count)) {
        if (!admits(from, place, 1)) continue;
        places_.push_back(place);
        batch_.push_back(residuals_.nodes()[place]);
      }
      const auto lists = chain_.predecessors(phase, batch_, waiting_);
      lists_.assign(lists.begin(), lists.end());
      amounts_.assign(lists.size(), 0);
      for (size_t index = 0; index < lists.size(); ++index) {
        // Even an empty list is work, or a limit might never end a walk that stays put.
        const uint64_t edges = std::max(1U, lists[index].size);
        if (!admits(from, places_[index], edges)) {
          lists_[index] = {};
          continue;
        }
        result_.effort += {.pushes = 1, .edges = edges};
        cost_ += context_.costs().push + static_cast<double>(edges);
        entries_to_come_ += edges;
        LayeredSparseVector::Entry& entry = residuals_.entries()[places_[index]];
        amounts_[index] = entry.value * damping;
        settle(batch_[index], entry);
      }
      residuals_.scatter(lists_, amounts_);
      entries_to_come_ = 0;
      for (const uint32_t index : waiting_) {
        if (amounts_[index] > 0) residuals_.add(batch_[index], amounts_[index]);
      }
      return true;
    });
    end_settling(from);
  }

  // Whether a chosen entry can be pushed along so many edges. If not, it stays as a residual.
  bool admits(const LayeredSparseVector::Layer& layer, uint32_t place, uint64_t edges) {
    result_.capped = result_.capped || edges > rule_.max_edges - result_.effort.edges;
    if (!result_.capped && residuals_.size() + entries_to_come_ + edges > rule_.max_entries) {
      context_.note_memory_limit();
      result_.capped = true;
    }
    const double cost = cost_ + static_cast<double>(edges);
    if (cost <= rule_.soft_cost && !result_.capped) return true;
    const double value = residuals_.entries()[place].value;
    const double worth = value * unit_worth(layer.level);
    const double overrun = cost / rule_.soft_cost;
    if (!result_.capped && worth > rule_.threshold * overrun * overrun) return true;
    result_.throttled = true;
    most_carried_ = std::max(most_carried_, residuals_.notes()[place] += worth);
    note_residual(layer.level, value);
    return false;
  }

  // Drops the entries that were pushed, which would otherwise fill the memory of a long push.
  // Returns where the open layer begins afterwards.
  size_t compact(size_t first) {
    const auto entries = residuals_.entries();
    std::vector<double> carried;
    for (size_t place = 0; place < first; ++place) {
      if (entries[place].value != 0) carried.push_back(residuals_.notes()[place]);
    }
    LayeredSparseVector::Extract live;
    residuals_.extract(live);
    residuals_.clear();
    residuals_.append(live);
    std::ranges::copy(carried, residuals_.notes().begin());
    return live_after_compaction_ = carried.size();
  }

  void begin_settling() {
    settled_nodes_.clear();
    settled_values_.clear();
  }
  void settle(NodeId node, LayeredSparseVector::Entry& entry) {
    settled_nodes_.push_back(node);
    settled_values_.push_back(entry.value);
    entry.value = 0;
  }
  void end_settling(const LayeredSparseVector::Layer& layer) {
    settled_count_ += settled_nodes_.size();
    if (layer.phase == 0 && !settled_nodes_.empty()) {
      settle_(layer.level, settled_nodes_, settled_values_);
    }
  }

  void note_residual(size_t level, double value) {
    auto& maxima = result_.level_maxima;
    if (maxima.size() <= level) maxima.resize(level + 1);
    maxima[level] = std::max(maxima[level], value);
  }

  // Without levels, a residual that was noted may since have been pushed.
  void measure_residuals() {
    double largest = 0;
    for (const LayeredSparseVector::Entry& entry : residuals_.entries())
      largest = std::max(largest, entry.value);
    result_.level_maxima = {largest};
  }

  // A node scores the sum over levels of residual * weight. That is at most the sum with each
  // level's largest residual, and at most the worth that the node carries times the best rate.
  void bound_steps() {
    const auto& maxima = result_.level_maxima;
    auto& bounds = result_.step_bounds;
    bounds.assign(series_.length() + 1, 0);
    std::vector<double> rates(bounds.size());
    for (size_t level = 0; level < maxima.size(); ++level) {
      const double unit = unit_worth(level);
      if (maxima[level] == 0 || unit == 0) continue;
      result_.worth = std::max(result_.worth, maxima[level] * unit);
      for (size_t steps = std::max(level + rule_.first_step, series_.shortest());
           steps <= series_.length(); ++steps) {
        bounds[steps - level] += maxima[level] * series_.weight(steps);
        rates[steps - level] = std::max(rates[steps - level], series_.weight(steps) / unit);
      }
    }
    if (!levels_add_up_) return;
    for (size_t step = 0; step < bounds.size(); ++step) {
      bounds[step] = std::min(bounds[step], most_carried_ * rates[step]);
    }
  }

  const QueryContext& context_;
  MarkovChain& chain_;
  const Series& series_;
  const NodeSet& target_;
  const NodeLookup ends_;
  const PushRule& rule_;
  const uint32_t column_;
  LayeredSparseVector& residuals_;
  const SettledSink& settle_;
  // Whether one visit can score several of a node's levels at once.
  const bool levels_add_up_;

  PushResult result_;
  double cost_ = 0;
  size_t entries_to_come_ = 0;  // at the most, from the batch in hand
  double most_carried_ = 0;
  uint64_t layers_ = 0;
  uint64_t settled_count_ = 0;
  double least_out_weight_ = 1;
  size_t live_after_compaction_ = 0;
  std::vector<uint32_t> chosen_;
  std::vector<uint32_t> places_;
  std::vector<NodeId> batch_;
  std::vector<EdgeList> lists_;
  std::vector<double> amounts_;
  std::vector<uint32_t> waiting_;
  std::vector<NodeId> settled_nodes_;
  std::vector<double> settled_values_;
};

}  // namespace

PushResult reverse_push(const QueryContext& context, MarkovChain& chain, const Series& series,
                        const NodeSet& target, const PushRule& rule, uint32_t column,
                        LayeredSparseVector& residuals, const SettledSink& settle) {
  return ReversePush(context, chain, series, target, rule, column, residuals, settle).run();
}

}  // namespace biwalk::query
