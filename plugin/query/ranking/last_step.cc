#include "plugin/query/ranking/last_step.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "biwalk/error.h"
#include "plugin/query/kernels/forward_step.h"
#include "plugin/query/plan/targets.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

class LastStep {
 public:
  LastStep(QueryContext& context, TopSelection& selection, const Series& series,
           const InWeightsOf& in_weights, const BeforeLastStep& before)
      : context_(context),
        chain_(context.chain()),
        selection_(selection),
        series_(series),
        in_weights_(in_weights),
        phase_(chain_.phase(series.length() - 1)),
        rounding_(before.result.all_rounding(series)),
        known_(context.shape()) {
    before.sums.for_each([&](NodeId node) { known_->add(node, before.sums[node]); });
    sort_into_classes(densities_of(before.probabilities));
  }

  std::optional<RankingTrial> run(double max_cost) {
    double next_look = plan::first_pruning_look(selection_.k());
    for (size_t next = 0; next < kClasses; ++next) {
      const Class& one = classes_[next];
      if (one.count == 0) continue;
      if (cost_ + cost_of(one) > next_look && moved_ > 0) {
        double rest = 0;
        for (const Class& later : std::span(classes_).subspan(next)) rest += cost_of(later);
        const double allowance = plan::gathering_allowance({cost_, cost_of(one), rest});
        if (allowance > 0 && list_doubtful(one.densest, allowance)) return gather();
        next_look = 2 * cost_;
      }
      if (cost_ + cost_of(one) > max_cost || !move_on(one.count)) return std::nullopt;
      moved_weight_ += one.out_weight;
    }
    const Leaders leaders = selection_.leaders(listed(*known_), 1);
    doubtful_ = leaders.best;
    rest_ = leaders.next;
    return judge();
  }

 private:
  // The nodes whose densities have one exponent.
  struct Class {
    size_t count = 0;
    double out_weight = 0;
    double densest = DBL_MIN;
  };
  static constexpr size_t kClasses = 64;

  // What each node would add to a neighbour for each unit of their edge's weight.
  NodeSet densities_of(const SparseAccumulator& probabilities) {
    nodes_.reserve(probabilities.nodes().size());
    probabilities.for_each([&](NodeId node) { nodes_.push_back(node); });
    out_weights_.resize(nodes_.size());
    in_batches(nodes_.size(), [&](size_t first, size_t count) {
      chain_.graph(phase_).out_weights(std::span(nodes_).subspan(first, count),
                                       std::span(out_weights_).subspan(first, count));
      return true;
    });
    NodeSet densities(nodes_.size());
    const double counted = series_.weight(series_.length());
    size_t kept = 0;
    for (size_t place = 0; place < nodes_.size(); ++place) {
      const double amount = probabilities[nodes_[place]] * counted;
      if (const double weight = out_weights_[place]; weight > 0) {
        out_weights_[kept] = weight;
        densities[kept++] = {nodes_[place], amount / weight};
        if (weight > heaviest_) [[unlikely]]
          heaviest_ = weight;
      } else if (chain_.stays()) {
        known_->add(nodes_[place], amount);
      }
    }
    densities.resize(kept);
    return densities;
  }

  void sort_into_classes(const NodeSet& densities) {
    const auto exponent = [](double density) { return std::bit_cast<uint64_t>(density) >> 52; };
    uint64_t highest = 0;
    for (const WeightedNode& one : densities) highest = std::max(highest, exponent(one.weight));
    const auto class_of = [&](const WeightedNode& one) {
      return std::min<size_t>(highest - exponent(one.weight), kClasses - 1);
    };
    for (size_t place = 0; place < densities.size(); ++place) {
      Class& its = classes_[class_of(densities[place])];
      ++its.count;
      its.out_weight += out_weights_[place];
      if (densities[place].weight > its.densest) [[unlikely]]
        its.densest = densities[place].weight;
    }
    std::array<size_t, kClasses> places{};
    for (size_t next = 1; next < kClasses; ++next) {
      places[next] = places[next - 1] + classes_[next - 1].count;
    }
    nodes_.resize(densities.size());
    densities_.resize(densities.size());
    for (const WeightedNode& one : densities) {
      const size_t place = places[class_of(one)]++;
      nodes_[place] = one.node;
      densities_[place] = one.weight;
    }
  }

  // Its lists have not been read, so those that have stand in for how much an edge weighs.
  double cost_of(const Class& one) const {
    const double edges =
        moved_ > 0 ? one.out_weight / moved_weight_ * static_cast<double>(edges_) : 0;
    return cost_of(one.count, edges);
  }
  double cost_of(size_t lists, double edges) const {
    return context_.costs().push * static_cast<double>(lists) + context_.costs().scatter * edges;
  }

  void charge(const Effort& effort) {
    context_.record(effort);
    cost_ += cost_of(effort.pushes, static_cast<double>(effort.edges));
    edges_ += effort.edges;
  }

  bool move_on(size_t nodes) {
    return in_batches(nodes, [&](size_t, size_t count) {
      bool whole = !context_.expired();
      step_.reset();
      step_.move(chain_, phase_, std::span(nodes_).subspan(moved_, count), *known_,
                 [&](size_t index, const EdgeList& list) {
                   whole = whole && step_.effort().edges + list.size <= context_.work_left();
                   return whole ? densities_[moved_ + index] * list.total() : 0;
                 });
      charge(step_.effort());
      moved_ += count;
      return whole;
    });
  }

  // Lists the leaders and all that may pass them. False if they would cost too much to gather for.
  bool list_doubtful(double density, double max_cost) {
    const Leaders leaders = selection_.leaders(listed(*known_), 1);
    if (leaders.last == 0) return false;
    const InWeights& in_weights = in_weights_(phase_);
    if (!in_weights.usable()) return false;
    rest_ = leaders.last + selection_.tolerance(leaders.last, 1) / 2;
    doubtful_ = leaders.best;
    const auto consider = [&](NodeId node) {
      const double upper = (*known_)[node] * selection_.factor(node) + density * in_weights[node];
      if (upper > rest_ && selection_.allows(node)) doubtful_.push_back(node);
    };
    // A node that may pass has much to gain, or else much already.
    double gain = 0;
    for (const NodeId node : in_weights.heaviest()) {
      gain = density * in_weights[node];
      if (gain < plan::kGainShareOfBar * rest_) break;
      consider(node);
      if (cost_of(2 * doubtful_.size(), 0) > max_cost) return false;
    }
    if (gain >= rest_) return false;
    for (const WeightedNode& one : selection_.above(listed(*known_), rest_ - gain))
      consider(one.node);
    std::ranges::sort(doubtful_);
    doubtful_.erase(std::unique(doubtful_.begin(), doubtful_.end()), doubtful_.end());
    uint64_t edges = 0;
    return in_batches(doubtful_.size(), [&](size_t first, size_t count) {
      edges += total_size(predecessors(first, count));
      return cost_of(doubtful_.size(), static_cast<double>(edges) / 2) <= max_cost;
    });
  }

  std::span<const EdgeList> predecessors(size_t first, size_t count) {
    return chain_.predecessors(phase_, std::span(doubtful_).subspan(first, count), waiting_);
  }

  std::optional<RankingTrial> gather() {
    const Borrowed<SparseAccumulator> unmoved(context_.shape());
    for (size_t place = moved_; place < nodes_.size(); ++place) {
      unmoved->add(nodes_[place], densities_[place]);
    }
    const bool whole = in_batches(doubtful_.size(), [&](size_t first, size_t count) {
      const auto lists = predecessors(first, count);
      const uint64_t edges = std::max<uint64_t>(total_size(lists), count);
      if (edges > context_.work_left() || context_.expired()) return false;
      charge({.pushes = count, .edges = edges});
      for (const EdgeList& list : lists) known_->add(doubtful_[first++], unmoved->sum_over(list));
      return true;
    });
    return whole ? std::optional(judge()) : std::nullopt;
  }

  RankingTrial judge() {
    rounding_.count(chain_.additions(nodes_.size(), edges_) + 24);
    rounding_.count_underflow(2 * edges_, heaviest_);
    const auto bounds = [&](double sum) {
      return rounding_.widen({sum, sum, sum + series_.cut()}, series_.tail(0));
    };
    RankingTrial trial;
    for (const NodeId node : doubtful_) {
      trial.candidates.push_back(selection_.candidate(node, bounds((*known_)[node])));
    }
    trial.verdict = selection_.judge(trial.candidates, bounds(rest_).upper, kNoNormalizer);
    return trial;
  }

  QueryContext& context_;
  MarkovChain& chain_;
  TopSelection& selection_;
  const Series& series_;
  const InWeightsOf& in_weights_;
  const uint32_t phase_;
  Rounding rounding_;
  const Borrowed<SparseAccumulator> known_;

  std::vector<NodeId> nodes_;  // class by class, densest first
  std::vector<double> densities_;
  std::vector<double> out_weights_;
  std::array<Class, kClasses> classes_;
  double heaviest_ = 1;
  size_t moved_ = 0;  // of `nodes_`
  double moved_weight_ = 0;
  uint64_t edges_ = 0;
  double cost_ = 0;

  std::vector<NodeId> doubtful_;
  double rest_ = 0;  // the most that any other node can have
  ForwardStep step_;
  std::vector<uint32_t> waiting_;
};

}  // namespace

InWeights::InWeights(QueryContext& context, const Setting& setting, const DegreeFactors& factors,
                     uint32_t phase)
    : weights_(context.shape()) {
  constexpr NodeId kHeaviestKept = 2048;
  const NodeId bound = context.shape().id_bound;
  double* const weights = weights_.data();
  try {
    if (!Degrees(std::span(setting.path).subspan(phase, 1)).read_all(weights, context)) return;
  } catch (const Error& error) {
    // The node that weighs too much may have nothing to do with the ranking.
    if (error.code() != ErrorCode::kBadRequest) throw;
    return;
  }
  // The margin is for the rounding of each total, and of its factor.
  NodeSet scaled;
  in_batches(bound, [&](size_t first, size_t count) {
    scaled.clear();
    for (auto node = static_cast<NodeId>(first); node < first + count; ++node) {
      if (weights[node] > 0) scaled.push_back({node, weights[node]});
    }
    factors.apply(scaled);
    for (const auto& [node, weight] : scaled) weights[node] = weight * (1 + 1e-6) + DBL_MIN;
    return true;
  });
  std::vector<NodeId> nodes(bound);
  std::iota(nodes.begin(), nodes.end(), 0);
  const auto end = nodes.begin() + std::min<NodeId>(bound, kHeaviestKept);
  std::partial_sort(nodes.begin(), end, nodes.end(),
                    [&](NodeId one, NodeId other) { return weights[one] > weights[other]; });
  heaviest_.assign(nodes.begin(), end);
}

std::optional<RankingTrial> last_step_trial(QueryContext& context, TopSelection& selection,
                                            const Series& series, const BeforeLastStep& before,
                                            double max_cost, const InWeightsOf& in_weights) {
  return LastStep(context, selection, series, in_weights, before).run(max_cost);
}

}  // namespace biwalk::query
