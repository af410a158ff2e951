// Kale and Seshadhri's test for weak nodes: the chi-square distance from stationarity of a lazy
// walk that starts at the node.
#include <algorithm>
#include <cfloat>
#include <cmath>
#include <string>

#include "biwalk/error.h"
#include "plugin/query/kernels/component.h"
#include "plugin/query/pair/answer.h"
#include "plugin/query/query.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {
namespace {

// Up to `count` distinct items, drawn uniformly.
std::vector<NodeId> sample(std::vector<NodeId> nodes, size_t count, uint64_t seed) {
  Random random(seed);
  count = std::min(count, nodes.size());
  for (size_t place = 0; place < count; ++place) {
    const auto left = static_cast<uint32_t>(nodes.size() - place);
    std::swap(nodes[place], nodes[place + random.below(left).index]);
  }
  nodes.resize(count);
  return nodes;
}

// `ratio` is chi-square plus 1, and `least_probability` a lower bound on the node's stationary
// probability.
NodeConductance judge(const ConductanceQuestion& question, const Tolerance& tolerance, NodeId node,
                      Estimate ratio, double least_probability) {
  ratio.lower = std::max(ratio.lower, 1.0);
  ratio.upper = std::clamp(ratio.upper, ratio.lower, DBL_MAX);
  ratio.value = std::clamp(ratio.value, ratio.lower, ratio.upper);
  const Score chi_square{{ratio.value - 1, ratio.lower - 1, ratio.upper - 1},
                         tolerance.accepts(ratio)};
  NodeConductance result{node, chi_square, chi_square.lower > question.threshold};
  if (question.steps > 0 && least_probability < 1) {
    const double kept = chi_square.lower * least_probability / (1 - least_probability);
    const double gap = 1 - std::pow(std::min(kept, 1.0), 1.0 / question.steps);
    result.conductance_at_most = std::min(1.0, 2 * std::sqrt(gap + 4 * kRounding));
  }
  return result;
}

// The distance never grows, so it is at most what it was before the first step.
Estimate trivial_ratio(double least_probability) {
  return {1 / least_probability, 1, (1 + 1e-9) / least_probability};
}

[[noreturn]] void refuse_node(size_t index, const std::string& reason) {
  throw Error(ErrorCode::kBadRequest,
              "nodes[" + std::to_string(index) + "] " + reason + "; leave it out of `nodes`");
}

// The chain is reversible, so the distance is one return probability at twice the steps.
Conductances of_symmetric(QueryContext& context, const Setting& setting, const Tolerance& tolerance,
                          const ConductanceQuestion& question) {
  storage::Graph& graph = *setting.path.front();
  std::vector<NodeId> linked;
  long double volume = 0;
  const std::vector<NodeId> all = context.chain().all_nodes();
  std::vector<double> weights(kBatch);
  in_batches(all.size(), [&](size_t first, size_t count) {
    graph.out_weights(std::span(all).subspan(first, count), std::span(weights).first(count));
    for (size_t index = 0; index < count; ++index) {
      volume += weights[index];
      if (weights[index] > 0) linked.push_back(all[first + index]);
    }
    return true;
  });
  const std::vector<NodeId> nodes =
      question.nodes.empty() ? sample(std::move(linked), question.sample, setting.accuracy.seed)
                             : question.nodes;
  weights.resize(nodes.size());
  graph.out_weights(nodes, weights);
  for (size_t index = 0; index < nodes.size(); ++index) {
    if (weights[index] == 0)
      refuse_node(index, "has no edges, so it has no stationary probability");
  }

  const Measure measure{.kind = Measure::Kind::kStationary, .steps = 2 * question.steps};
  Conductances found{std::vector<NodeConductance>(nodes.size()), {}, {}};
  std::vector<Method> methods(nodes.size());
  const double rounding = 1e-12 + kRounding * static_cast<double>(all.size()) / 1024;
  context.run_parts(
      nodes.size(), 1e5 * static_cast<double>(nodes.size()), [&](size_t index, QueryContext& own) {
        const auto probability = static_cast<double>(weights[index] / volume);
        // Dividing by a probability that may have underflowed proves nothing.
        if (own.expired() || probability < kUnderflowing) {
          methods[index] = Method::kExact;
          found.results[index] =
              judge(question, tolerance, nodes[index], trivial_ratio(probability), 0);
          return;
        }
        Accuracy accuracy = setting.accuracy;
        accuracy.epsilon *= 1 - 1e-6;
        accuracy.delta = tolerance.delta * probability * (1 - 1e-6);
        const NodeSet node{{nodes[index], 1}};
        const Answers answers =
            answer(own, measure, accuracy, RiskBudget(accuracy), {&node, 1}, {&node, 1});
        const Estimate back = widened(answers.outcomes.front(), rounding);
        methods[index] = answers.method;
        found.results[index] =
            judge(question, tolerance, nodes[index],
                  {back.value / probability, back.lower / probability, back.upper / probability},
                  probability * (1 - rounding));
      });
  // `auto` chooses for each node; the reply says exact only if all were.
  found.report.method = methods.empty() ? Method::kExact : std::ranges::min(methods);
  return found;
}

Estimate distance_ratio(QueryContext& context, const Component& component,
                        const Component::Stationary& stationary, size_t start, uint32_t steps) {
  if (context.expired())
    return trivial_ratio(stationary.probabilities[start] / (1 + stationary.error));
  std::vector<double> now(component.size());
  std::vector<double> after(component.size());
  now[start] = 1;
  uint32_t done = 0;
  for (; done < steps && component.step(context, now, after); ++done) {
    for (size_t index = 0; index < now.size(); ++index)
      now[index] = (now[index] + after[index]) / 2;
  }
  long double sum = 0;
  for (size_t index = 0; index < now.size(); ++index) {
    sum += now[index] * now[index] / stationary.probabilities[index];
  }
  const auto ratio = static_cast<double>(sum);
  const double factor = (1 + stationary.error) * (1 + 2 * component.step_rounding() * (done + 1)) *
                        (1 + kRounding * static_cast<double>(now.size()) / 1024);
  // The distance never grows, so a walk that was cut short still bounds it from above.
  return {ratio, done == steps ? ratio / factor : 1, ratio * factor};
}

Conductances of_directed(QueryContext& context, const Setting& setting, const Tolerance& tolerance,
                         const ConductanceQuestion& question) {
  const Component component(context);
  std::vector<NodeId> places;
  for (const NodeId node : question.nodes) {
    const auto place = component.find(node);
    if (!place) {
      refuse_node(places.size(), "is outside the largest strongly connected component, of " +
                                     std::to_string(component.size()) + " nodes");
    }
    places.push_back(static_cast<NodeId>(*place));
  }
  if (places.empty()) {
    for (NodeId place = 0; place < component.size(); ++place) places.push_back(place);
    places = sample(std::move(places), question.sample, setting.accuracy.seed);
  }
  const Component::Stationary stationary = component.stationary(context, tolerance.epsilon);
  Conductances found{
      std::vector<NodeConductance>(places.size()), component.size(), {.method = Method::kExact}};
  const double cost = context.costs().sweep * question.steps * static_cast<double>(places.size());
  context.run_parts(places.size(), cost, [&](size_t index, QueryContext& own) {
    const size_t place = places[index];
    found.results[index] = judge(question, tolerance, component.node(place),
                                 distance_ratio(own, component, stationary, place, question.steps),
                                 stationary.probabilities[place] / (1 + stationary.error));
  });
  return found;
}

}  // namespace

Conductances conductance(const Setting& setting, const ConductanceQuestion& question) {
  QueryContext context(setting, DeadEnds::kStop);
  if (!context.shape().finite) {
    throw Error(ErrorCode::kBadRequest, "conductance needs a graph whose nodes can be listed");
  }
  const Tolerance tolerance = Problem({}, setting.accuracy, context.shape(), false, 1).tolerance;
  Conductances found = context.shape().symmetric
                           ? of_symmetric(context, setting, tolerance, question)
                           : of_directed(context, setting, tolerance, question);
  found.report = context.report(found.report.method,
                                std::ranges::all_of(found.results, [](const auto& result) {
                                  return result.chi_square.converged;
                                }));
  return found;
}

}  // namespace biwalk::query
