// Refines the density, score / degree, until the order of the allowed prefixes has settled: by a
// forward push while that is cheaper, and then by sweeps. In a symmetric graph a node's density is
// also its score toward the seeds, each weighted by its own density, so sweeps go backward.
//
// The order has settled when no node has much density still to pass on, beside its own or that of
// the last allowed node. That is a rule of thumb, which the tests hold to exact scores.
#include "plugin/query/cluster.h"

#include <algorithm>
#include <cmath>

#include "biwalk/error.h"
#include "plugin/query/exact/pagerank_solver.h"
#include "plugin/query/exact/power_iteration.h"
#include "plugin/query/ops/sweep_cut.h"
#include "plugin/query/ranking/forward_push.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

// The share of its density that a node may still have to pass on, at a conductance of 1. For a push
// it is below 1, so that the order goes on past the nodes that have only been reached.
constexpr double kUnsettledByPush = 0.9;
constexpr double kUnsettledBySweeps = 0.6;
constexpr double kUnsettledByIteration = 0.02;
constexpr double kUnsettledIfExact = 1e-9;
// Densities are scaled so that the seeds' largest is 1. Those below this count as 0.
constexpr double kLeastDensity = 1e-200;
constexpr double kLeastDensityInFloats = 1e-20;

// A graph whose sweep costs less than this is simply solved to every digit.
constexpr double kTrivialSweep = 1000;
constexpr double kFirstPushBudget = 1000;

class CommunitySearch {
 public:
  CommunitySearch(QueryContext& context, const Setting& setting, const NodeSet& source,
                  size_t max_size)
      : context_(context),
        problem_(setting.measure, {.delta = kLeastDensity}, context.shape(), false, 1),
        series_(problem_.series),
        method_(setting.accuracy.method),
        max_size_(max_size),
        source_(as_source(source)),
        cut_(context, max_size) {
    const std::vector<double> degrees = degrees_of(context.chain(), ids_of(source_));
    for (size_t index = 0; index < source_.size(); ++index) {
      unit_ = std::max(unit_, source_[index].weight / divisor(degrees[index]));
    }
    for (size_t index = 0; index < source_.size(); ++index) {
      seeds_.push_back({source_[index].node, density(source_[index].weight, degrees[index])});
    }
    cut_.require(seeds_);
    std::erase_if(seeds_, [](const WeightedNode& seed) { return seed.weight == 0; });
  }

  Cluster run() {
    const bool converged = search();
    Cluster found = cut_.best();
    if (!converged && found.nodes.empty()) context_.blame_any_limit();
    found.report = context_.report(method_, converged);
    return found;
  }

 private:
  static long double divisor(double degree) { return degree > 0 ? degree : 1; }
  double density(double score, double degree) const {
    return static_cast<double>(score / (divisor(degree) * unit_));
  }
  double unsettled(double pending, double own) const {
    return pending / std::max({own, level_, kLeastDensity});
  }

  // The smaller a cut is, the more a few misplaced nodes add to it.
  double allowed(double share) const { return share * std::max(cut_.conductance(), 0.05); }

  bool search() {
    if (method_ == Method::kAuto && context_.costs().sweep < kTrivialSweep &&
        context_.affords(context_.costs().sweep * static_cast<double>(series_.length())) &&
        iteration_fits(context_)) {
      method_ = Method::kExact;
    }
    // Whatever a limit does later, there is an answer.
    cut_.order(seeds_);
    cut_.scan(context_.work_left() / 2);
    if (method_ == Method::kAuto) {
      const double max_cost = push_allowance();
      if (push(max_cost)) return true;
      if (std::isinf(max_cost) || context_.expired()) return false;
      method_ = Method::kSweeps;
    }
    if (method_ == Method::kExact && iterate(kUnsettledIfExact)) return true;
    if (method_ == Method::kSweeps &&
        (series_.memoryless() ? solve() : iterate(kUnsettledByIteration))) {
      return true;
    }
    // Only a push is as precise about tiny densities as about large ones.
    return !stopped_ && push(INFINITY);
  }

  // What a push may cost before sweeps take over; infinity if the limits rule them out.
  double push_allowance() const {
    const storage::GraphShape& shape = context_.shape();
    const double sweep = context_.costs().sweep;
    if (!iteration_fits(context_) || !context_.affords(20 * sweep)) return INFINITY;
    // Where the prefixes cover much of the graph, a push wins only if the component is small.
    return max_size_ > shape.node_count / 16 ? sweep / 4 : sweep * 4;
  }

  bool push(double max_cost) {
    method_ = Method::kPush;
    ForwardPush push(context_, series_, source_);
    for (double budget = kFirstPushBudget;; budget *= 2) {
      push.advance(budget, context_.work_left() / 2);
      const double left = order_by(push.approximation());
      // An unsettled order is worth a short look: a limit may come, or the component may end.
      const bool last = left <= allowed(kUnsettledByPush) || push.capped();
      const bool whole =
          cut_.scan(last ? UINT64_MAX : static_cast<uint64_t>(std::min(budget / 4, 1e18)));
      if (cut_.unbeatable() || (last && whole && left <= allowed(kUnsettledByPush))) return true;
      if (push.capped() || (last && !whole)) return false;
      if (2 * budget > max_cost || context_.expired()) return false;
    }
  }

  // Returns how unsettled the order is.
  double order_by(const Approximation& scores) {
    NodeSet nodes(scores.known.size);
    scores.known.read(0, nodes.size(), -INFINITY, nodes.data());
    std::vector<double> degrees = degrees_of(context_.chain(), ids_of(nodes));
    long double volume = 0;
    for (size_t index = 0; index < nodes.size(); ++index) {
      nodes[index].weight = density(nodes[index].weight, degrees[index]);
      volume += degrees[index];
    }
    cut_.volume_is_at_least(volume);
    order_by(std::move(nodes));

    double most = 0;
    NodeSet buffer;
    for (const auto& [step, chances] : scores.residuals) {
      for (size_t chunk = 0; chunk < chances.chunks(); ++chunk) {
        const auto left = chances.chunk(chunk, buffer);
        degrees = degrees_of(context_.chain(), ids_of(left));
        for (size_t index = 0; index < left.size(); ++index) {
          const double pending = density(left[index].weight * series_.tail(step), degrees[index]);
          if (unsettled(pending, 0) <= most) continue;
          const double own = density(scores.known_at(left[index].node), degrees[index]);
          most = std::max(most, unsettled(pending, own));
        }
      }
    }
    return most;
  }

  void order_by(NodeSet densities) {
    std::erase_if(densities, [](const WeightedNode& one) { return !(one.weight > kLeastDensity); });
    level_ = cut_.order(std::move(densities));
  }

  // PageRank by sweeps in floats. False if they do not fit or suffice, or at a limit.
  bool solve() {
    const storage::GraphShape& shape = context_.shape();
    constexpr size_t kDepth = PageRankSolver<float>::kShallow;
    constexpr size_t kBytesPerNode =
        PageRankSolver<float>::bytes_per_node(kDepth) + 2 * sizeof(WeightedNode);
    if (shape.id_bound * kBytesPerNode > context_.max_bytes()) {
      return false;
    }
    const double damping = series_.damping();
    Sweep<float> sweep(context_, Flow::kBackward, 0);
    if (!sweep.usable()) return false;
    PageRankSolver solver(sweep, damping, kDepth, StaleEdges::kAny);
    for (const auto& [node, weight] : seeds_) {
      solver.anchor()[node] = static_cast<float>(weight);
      solver.guess()[node] = static_cast<float>(weight * (1 - damping));
    }
    const auto settled = [&] {
      const auto level = static_cast<float>(level_);
      const auto share = static_cast<float>(allowed(kUnsettledBySweeps) * (1 - damping));
      const float* const values = solver.values();
      const float* const changes = solver.changes();
      for (NodeId node = 0; node < shape.id_bound; ++node) {
        if (std::abs(changes[node]) > share * std::max(values[node], level)) return false;
      }
      return true;
    };
    // Plain sweeps would have shrunk any error below the least density by then.
    const double max_sweeps = std::log(kLeastDensityInFloats) / std::log(damping) + 8;
    for (size_t next_order = 4; static_cast<double>(solver.sweeps()) < max_sweeps;) {
      stopped_ = !solver.sweep();
      if (solver.sweeps() == 0) return false;
      if (!stopped_ && solver.sweeps() < next_order && !settled()) continue;
      next_order = 2 * solver.sweeps();
      order_by(above(static_cast<float>(level_), {solver.values(), shape.id_bound}));
      const bool last = stopped_ || settled();
      const bool whole = cut_.scan(last ? UINT64_MAX : shape.edge_count / 16);
      if (cut_.unbeatable()) return true;
      stopped_ = stopped_ || (last && !whole);
      if (stopped_) return false;
      if (last && settled()) return level_ > kLeastDensityInFloats;
    }
    return false;
  }

  // The positive values, or only those near `level` and above if they fill the longest prefix.
  NodeSet above(float level, std::span<const float> values) const {
    NodeSet nodes;
    for (const float least : {level * 0.8F, 0.0F}) {
      nodes.clear();
      nodes.reserve(least == 0 ? values.size() : std::min(values.size(), max_size_));
      for (NodeId node = 0; node < values.size(); ++node) {
        if (values[node] > least) nodes.push_back({node, values[node]});
      }
      if (nodes.size() > max_size_ || least == 0) break;
    }
    return nodes;
  }

  // Power iteration, again and further until it misses at most `share` of the last density.
  bool iterate(double share) {
    for (double negligible = allowed(share) * (level_ > 0 ? level_ : 1e-6);;) {
      const Borrowed<SparseAccumulator> sums(context_.shape());
      const double rounding = negligible > kLeastDensityInFloats ? share / 20 : 0;
      const IterationResult result = iterate_backward(
          context_, problem_, seeds_, {.negligible = negligible, .rounding_allowed = rounding},
          summing(context_, series_, *sums));
      sums->resume_listing();
      NodeSet densities;
      for (const NodeId node : sums->nodes()) densities.push_back({node, (*sums)[node]});
      order_by(std::move(densities));
      const bool whole = cut_.scan();
      if (cut_.unbeatable()) return true;
      stopped_ = !whole || result.interrupted;
      if (stopped_) return false;
      // PageRank's solver may have stalled: its precision follows the largest density.
      if (unsettled(negligible, 0) <= 2 * allowed(share)) {
        return unsettled(result.slack, 0) <= allowed(kUnsettledByIteration);
      }
      negligible =
          allowed(share) * std::max(level_ > 0 ? level_ : negligible * negligible, kLeastDensity);
    }
  }

  QueryContext& context_;
  const Problem problem_;
  const Series& series_;
  Method method_;
  const size_t max_size_;
  const NodeSet source_;
  NodeSet seeds_;         // with their densities
  long double unit_ = 0;  // of density
  SweepCut cut_;
  double level_ = 0;      // the density at which the allowed prefixes end; 0 if not yet reached
  bool stopped_ = false;  // by a limit
};

}  // namespace

Cluster cluster(const Setting& setting, const NodeSet& source, size_t max_size) {
  // Only a seed without edges is a dead end, and no rule for it changes the order of the others.
  QueryContext context(setting, DeadEnds::kStop);
  if (!context.shape().finite || !context.shape().symmetric) {
    throw Error(ErrorCode::kBadRequest,
                "cluster needs a graph whose nodes can be listed, and whose edges go both ways");
  }
  return CommunitySearch(context, setting, source, max_size).run();
}

}  // namespace biwalk::query
