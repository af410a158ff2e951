// Pushes from the seeds with a falling threshold, orders the nodes by score over degree, and sweeps
// the order for its best cut. A small graph is solved whole instead. The cut is exact; when to stop
// is a rule of thumb, which the tests hold to exact scores.
#include "plugin/query/cluster.h"

#include <algorithm>

#include "biwalk/error.h"
#include "plugin/query/iteration/power_iteration.h"
#include "plugin/query/kernels/forward_push.h"
#include "plugin/query/kernels/sweep_cut.h"
#include "plugin/query/plan/cluster.h"
#include "plugin/query/plan/method.h"

namespace biwalk::query {
namespace {

class CommunitySearch {
 public:
  CommunitySearch(QueryContext& context, const Measure& measure, const NodeSet& source,
                  size_t max_size)
      : context_(context),
        measure_(measure),
        series_(measure, false, plan::kLeastScore),
        source_(as_source(source)),
        guess_(plan::typical_list(context.shape())),
        max_size_(max_size),
        cut_(context, max_size) {
    // Degrees are counted in edges like the seeds' own, so the unit of the weights changes nothing.
    const std::vector<NodeId> seeds = ids_of(source_);
    long double volume = 0;
    in_batches(seeds.size(), [&](size_t first, size_t count) {
      for (const EdgeList& list :
           context.chain().successors(0, std::span(seeds).subspan(first, count))) {
        volume += list.total();
        seed_edges_ += list.size;
      }
      return true;
    });
    guess_.edge_weight = volume > 0 ? static_cast<double>(volume / seed_edges_) : 1;
  }

  // False if a limit ended it.
  bool run() {
    const NodeSet seeds = for_each_edge(source_);
    cut_.require(seeds);
    // Whatever a limit does later, there is an answer.
    cut_.order(seeds);
    cut_.scan(context_.work_left() / 2);

    plan::ClusterPlan plan(context_.shape(), max_size_, seed_edges_);
    solved_ = plan.solves_first(context_.plan_input()) && try_whole_graph();
    if (solved_) return true;
    const auto push = ForwardPush::make(context_, series_, source_, guess_);
    for (double cost = 0; !cut_.unbeatable(); plan.lower_threshold(cost)) {
      const double before = context_.cost_so_far();
      const bool reached = push->push_down_to(plan.threshold(), context_.work_left() / 2);
      cost += context_.cost_so_far() - before;
      if (reached && !plan.sweeps(cost)) continue;
      const double last_score = order(*push, plan.threshold());
      if (!cut_.scan() || !reached) return cut_.unbeatable();
      if (plan.ends_with(cost, cut_.conductance(), last_score)) break;
    }
    return true;
  }

  Method method() const { return solved_ ? Method::kSweeps : Method::kPush; }
  Cluster best() { return cut_.best(); }

 private:
  // Divides scores by their nodes' degrees.
  NodeSet for_each_edge(NodeSet scores) const {
    const std::vector<double> degrees = degrees_of(context_.chain(), ids_of(scores));
    for (size_t index = 0; index < scores.size(); ++index) {
      if (degrees[index] == 0) continue;
      const double per_edge = std::min(guess_.edge_weight / degrees[index], 1e300);
      scores[index].weight *= per_edge;
    }
    return scores;
  }

  // False unless the order is settled as far as prefixes are allowed.
  bool try_whole_graph() {
    if (context_.expired()) return false;
    const Problem problem(measure_, {.delta = plan::kSolvedWithin}, context_.shape(), false, 1);
    const SeriesSums solved(context_, problem, Flow::kForward, source_,
                            {.negligible = plan::kSolvedWithin});
    SparseAccumulator& sums = solved.sums();
    sums.resume_listing();
    NodeSet scores;
    for (const NodeId node : sums.nodes()) {
      if (sums[node] > 0) scores.push_back({node, sums[node]});
    }
    const double last_score = cut_.order(for_each_edge(std::move(scores)));
    return cut_.scan() && !solved.result().interrupted && last_score >= plan::kLeastSolvedScore;
  }

  // Returns the score for each edge at which the allowed prefixes end, or 0 if that is unknown.
  double order(const ForwardPush& push, double threshold) {
    const double least = plan::kOrderedShare * threshold;
    NodeSet nodes = for_each_edge(push.leading_scores(least, max_size_));
    std::erase_if(nodes, [&](const WeightedNode& one) { return one.weight < least; });
    const bool has_all = !nodes.empty() && nodes.size() == push.reached();
    const double lowest = has_all ? std::ranges::min(nodes, {}, &WeightedNode::weight).weight : 0;
    return std::max(cut_.order(std::move(nodes)), lowest);
  }

  QueryContext& context_;
  const Measure& measure_;
  const Series series_;
  const NodeSet source_;
  ListGuess guess_;
  const size_t max_size_;
  double seed_edges_ = 0;
  bool solved_ = false;
  SweepCut cut_;
};

}  // namespace

Cluster cluster(const Setting& setting, const NodeSet& source, size_t max_size) {
  // Only a seed without edges is a dead end, and no rule for it changes the order of the others.
  QueryContext context(setting, DeadEnds::kStop);
  if (!context.shape().finite || !context.shape().symmetric) {
    throw Error(ErrorCode::kBadRequest,
                "cluster needs a graph whose nodes can be listed, and whose edges go both ways");
  }
  CommunitySearch search(context, setting.measure, source, max_size);
  const bool converged = search.run();
  Cluster found = search.best();
  if (!converged && found.nodes.empty()) context.blame_any_limit();
  found.report = context.report(search.method(), converged);
  return found;
}

}  // namespace biwalk::query
