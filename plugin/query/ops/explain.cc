// The walks that add most to a score, by best-first search from the source. A search back from the
// target says how much each partial walk can still become, and the two grow in step.
#include <algorithm>
#include <queue>
#include <unordered_map>

#include "biwalk/error.h"
#include "plugin/query/pair/answer.h"
#include "plugin/query/query.h"

namespace biwalk::query {
namespace {

constexpr uint64_t kBytesPerWork = 64;
// Walks share their beginnings during the search, but not in the reply.
constexpr size_t kMaxNodesInWalks = 1'000'000;

// A list's distinct neighbours, with their weights added up.
void merge_list(const EdgeList& list, NodeSet& merged) {
  merged.clear();
  for (size_t index = 0; index < list.size; ++index) {
    merged.push_back({list.nodes[index], list.weight(index)});
  }
  merge_parallel(merged);
}

class Allowance {
 public:
  Allowance(QueryContext& context, uint64_t work) : context_(context), left_(work) {}

  bool spend(uint64_t edges) {
    ++edges;
    if (edges > std::min(left_, context_.work_left()) || context_.expired()) return false;
    left_ -= edges;
    spent_ += edges;
    context_.record({.pushes = 1, .edges = edges});
    return true;
  }
  uint64_t spent() const { return spent_; }

 private:
  QueryContext& context_;
  uint64_t left_;
  uint64_t spent_ = 0;
};

// For the nodes near the target, the probability of the likeliest way there of each length.
class BackwardHeuristic {
 public:
  BackwardHeuristic(MarkovChain& chain, const Series& series, const NodeSet& target, double floor,
                    Allowance& allowance)
      : series_(series), best_weights_(series.length() + 2) {
    for (size_t steps = series.length() + 1; steps-- > 0;) {
      best_weights_[steps] = std::max(best_weights_[steps + 1], series.weight(steps));
    }
    for (uint32_t phase = 0; phase < chain.period(); ++phase) {
      search(chain, target, phase, floor, allowance);
    }
  }

  // The most that a walk of probability 1 can add, if it is at `node` after `steps` and goes on.
  double onward(NodeId node, size_t steps, uint32_t phase) const {
    double most = unlisted_ * best_weights_[steps + 1];
    if (const auto found = ways_.find(node); found != ways_.end()) {
      for (const Way& way : found->second) {
        if (way.phase == phase)
          most = std::max(most, way.probability * series_.weight(steps + way.steps));
      }
    }
    return most * (1 + 1e-9);
  }

 private:
  struct Way {
    double probability;
    uint32_t steps;
    uint32_t phase;
  };

  void search(MarkovChain& chain, NodeSet level, uint32_t phase, double floor,
              Allowance& allowance) {
    NodeSet merged;
    std::vector<NodeId> nodes;
    std::vector<uint32_t> waiting;
    for (uint32_t steps = 1; steps <= series_.length() && !level.empty(); ++steps) {
      phase = chain.phase_before(phase);
      std::unordered_map<NodeId, double> next;
      for (const auto& [node, probability] : level) {
        const EdgeList list = chain.predecessors(phase, {&node, 1}, waiting).front();
        if (!allowance.spend(list.size)) {
          unlisted_ = std::max(unlisted_, probability);
          continue;
        }
        merge_list(list, merged);
        if (!waiting.empty()) merged.push_back({node, 1});
        nodes.resize(merged.size());
        std::ranges::transform(merged, nodes.begin(), &WeightedNode::node);
        const auto totals = chain.out_weights(phase, nodes);
        for (size_t index = 0; index < nodes.size(); ++index) {
          const double before = probability * (merged[index].weight / totals[index]);
          double& best = before > floor ? next[nodes[index]] : unlisted_;
          best = std::max(best, before);
        }
      }
      level.clear();
      for (const auto& [node, probability] : next) {
        level.push_back({node, probability});
        ways_[node].push_back({probability, steps, phase});
      }
      std::ranges::sort(level, {}, &WeightedNode::node);
    }
  }

  const Series& series_;
  std::vector<double> best_weights_;  // the largest weight from each length on
  std::unordered_map<NodeId, std::vector<Way>> ways_;
  double unlisted_ = 0;  // no way that is not listed is likelier
};

class WalkSearch {
 public:
  WalkSearch(MarkovChain& chain, const Series& series, const BackwardHeuristic& heuristic,
             const NodeSet& target, size_t wanted)
      : chain_(chain), series_(series), heuristic_(heuristic), wanted_(wanted) {
    for (const WeightedNode& member : target) target_.emplace(member.node, member.weight);
  }

  // True if no walk can be better than those found.
  bool run(const NodeSet& source, Allowance& allowance) {
    source_size_ = source.size();
    for (const WeightedNode& member : source) arrive({member.weight, member.node, 0, kNoParent});
    NodeSet merged;
    while (!open_.empty() && open_.top().first > floor()) {
      const uint32_t place = ~open_.top().second;
      open_.pop();
      const Prefix prefix = prefixes_[place];
      // Prefixes that meet come out best first, and only so many of them can matter.
      if (++passes_[uint64_t{prefix.steps} << 32 | prefix.node] > wanted_) continue;
      const EdgeList list =
          chain_.successors(chain_.phase(prefix.steps), {&prefix.node, 1}).front();
      if (!allowance.spend(list.size)) return false;
      merge_list(list, merged);
      for (const auto& [node, weight] : merged) {
        arrive({prefix.probability * (weight / list.total()), node, prefix.steps + 1, place});
      }
    }
    return true;
  }

  // Those that were found, best first, with their contributions to the series' sum.
  std::vector<Walk> take_walks() {
    std::vector<Ranked> best(found_.size());
    for (; !found_.empty(); found_.pop()) best[found_.size() - 1] = found_.top();
    std::vector<Walk> walks;
    size_t nodes = 0;
    for (const auto& [amount, rank] : best) {
      nodes += prefixes_[~rank].steps + 1;
      if (nodes > kMaxNodesInWalks) {
        throw Error(ErrorCode::kTooLarge, "the paths have over a million nodes in all; lower `k`");
      }
      Walk& walk = walks.emplace_back();
      for (uint32_t place = ~rank; place != kNoParent; place = prefixes_[place].parent) {
        walk.nodes.push_back(prefixes_[place].node);
      }
      std::ranges::reverse(walk.nodes);
      Rounding rounding;
      rounding.count((8 + chain_.shape().multiplicity) * (series_.length() + 2) + source_size_);
      walk.contribution = rounding.widen({amount, amount, amount}, 1);
    }
    return walks;
  }

 private:
  static constexpr uint32_t kNoParent = UINT32_MAX;
  struct Prefix {
    double probability;
    NodeId node;
    uint32_t steps;
    uint32_t parent;
  };
  // A worth, and the complement of a prefix's place, so that ties go to the earlier.
  using Ranked = std::pair<double, uint32_t>;

  double floor() const { return found_.size() < wanted_ ? 0 : found_.top().first; }

  void arrive(const Prefix& prefix) {
    const auto member = target_.find(prefix.node);
    const bool at_target = member != target_.end();
    const double here =
        at_target ? prefix.probability * member->second * series_.weight(prefix.steps) : 0;
    const bool ends = at_target && series_.absorbing() && prefix.steps > 0;
    const double onward = ends ? 0
                               : prefix.probability * heuristic_.onward(prefix.node, prefix.steps,
                                                                        chain_.phase(prefix.steps));
    if (std::max(here, onward) <= floor()) return;
    const auto rank = ~static_cast<uint32_t>(prefixes_.size());
    prefixes_.push_back(prefix);
    if (here > floor()) found_.emplace(here, rank);
    if (found_.size() > wanted_) found_.pop();
    if (onward > floor()) open_.emplace(onward, rank);
  }

  MarkovChain& chain_;
  const Series& series_;
  const BackwardHeuristic& heuristic_;
  const size_t wanted_;
  size_t source_size_ = 0;
  std::unordered_map<NodeId, double> target_;
  std::vector<Prefix> prefixes_;
  std::priority_queue<Ranked> open_;
  std::priority_queue<Ranked, std::vector<Ranked>, std::greater<>> found_;
  std::unordered_map<uint64_t, size_t> passes_;
};

// Searches the walks that the series counts, and takes the work from `max_work`.
void search_series(QueryContext& context, const Series& series, const NodeSet& source,
                   const NodeSet& target, size_t wanted, uint64_t& max_work,
                   Explanation& explanation) {
  uint64_t forward_work = 1000;
  for (double floor = 0.01;; floor /= 4) {
    Allowance backward(context, max_work / 2);
    const BackwardHeuristic heuristic(context.chain(), series, target, floor, backward);
    max_work -= backward.spent();
    forward_work = std::max(2 * forward_work, backward.spent());
    const bool last = forward_work * 2 >= std::min(max_work, context.work_left());
    Allowance forward(context, last ? max_work : forward_work);
    WalkSearch search(context.chain(), series, heuristic, target, wanted);
    explanation.complete = search.run(source, forward);
    max_work -= forward.spent();
    auto walks = search.take_walks();
    const bool no_worse = explanation.complete || explanation.walks.empty() ||
                          (walks.size() >= explanation.walks.size() &&
                           walks[explanation.walks.size() - 1].contribution.value >=
                               explanation.walks.back().contribution.value);
    if (no_worse) explanation.walks = std::move(walks);
    if (explanation.complete || last || context.expired()) return;
  }
}

// The score's series is cut where the rest is within the tolerance, but a walk beyond the cut can
// still be among the best. The search is then repeated on a series that is long enough.
void find_walks(QueryContext& context, const Measure& measure, Series series, NodeSet source,
                const NodeSet& target, size_t wanted, uint64_t max_work, Explanation& explanation) {
  constexpr double kLeastContribution = 1e-300;
  source = as_source(source.empty() ? unweighted(context.chain().all_nodes()) : source);
  for (bool lengthened = false;; lengthened = true) {
    search_series(context, series, source, as_target(target), wanted, max_work, explanation);
    const auto& walks = explanation.walks;
    const double to_beat =
        std::max(kLeastContribution, walks.size() < wanted ? 0 : walks.back().contribution.value);
    if (!explanation.complete || series.cut() <= to_beat) return;
    explanation.complete = false;
    if (lengthened) return;
    series = Series(measure, false, to_beat);
  }
}

}  // namespace

Explanation explain(const Setting& setting, const NodeSet& source, const NodeSet& target,
                    size_t k) {
  const Measure& measure = setting.measure;
  QueryContext context(setting, dead_end_rule(measure));
  const double heaviest = heaviest_weight({&target, 1});
  const Problem problem(measure, setting.accuracy, context.shape(), false, heaviest);
  Explanation explanation;
  Method method = Method::kAuto;
  Estimate normalizer;
  context.run_parts(2, 0, [&](size_t part, QueryContext& own) {
    if (part == 0) {
      const Answers answers = answer(own, measure, setting.accuracy, RiskBudget(setting.accuracy),
                                     {&source, 1}, {&target, 1});
      explanation.score = as_score(measure, answers.outcomes.front());
      method = answers.method;
      normalizer = answers.normalizers.front();
    } else if (k > 0) {
      const uint64_t fitting = own.max_bytes() / kBytesPerWork;
      const bool memory_is_nearer = fitting < own.work_left();
      find_walks(own, measure, problem.series, source, target, k,
                 std::min(fitting, own.work_left()), explanation);
      if (!explanation.complete && memory_is_nearer) own.note_memory_limit();
    }
  });
  for (Walk& walk : explanation.walks) {
    walk.contribution = problem.conclude(walk.contribution, normalizer, 0, heaviest);
  }
  if (!explanation.complete) context.blame_host_limits();
  explanation.report = context.report(method, explanation.score.converged);
  return explanation;
}

}  // namespace biwalk::query
