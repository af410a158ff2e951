#include "plugin/protocol/validation.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "plugin/protocol/fields.h"
#include "plugin/protocol/refusal.h"
#include "plugin/protocol/request_limits.h"
#include "storage/cache/edge_list.h"
#include "storage/rules.h"

namespace biwalk::protocol {
namespace {

using MeasureKind = Measure::Kind;
using storage::NodeId;

constexpr std::string_view kNotNegative = "finite, and 0 or more";

// Callers state what must hold, not what is wrong, so that NaN fails.
void require(bool holds, std::string_view field, std::string_view range, double value) {
  if (!holds) {
    refuse(quote(field) + " must be " + std::string(range) + ", not " + number_text(value));
  }
}

bool is_weight(double value) {
  return value >= 0 && std::isfinite(value);
}

void require_count(size_t count, std::string_view field) {
  require(count > 0, field, "at least 1", 0);
  if (count > kMaxResults) refuse_size(quote(field), kMaxResults, "ask for fewer results");
}

void require_steps(size_t steps, std::string_view what) {
  if (steps > kMaxSteps) refuse_size(std::string(what), kMaxSteps, "use shorter walks");
}

// A C++ caller can cast any integer to an enumeration.
template <class Enumeration>
void require_known(Enumeration value, std::string_view field,
                   std::span<const std::string_view> names) {
  if (static_cast<size_t>(value) >= names.size()) {
    refuse(quote(field) + " must be " + list_text(names, "or"));
  }
}

void require_node(const std::string& name, std::string_view field) {
  locate_errors([&] { return quote(field); }, [&] { storage::require_node_name(name); });
}
void require_node(NodeId /*any*/, std::string_view /*field*/) {}

void require_type(const std::string& name, std::string_view field) {
  locate_errors([&] { return quote(field); }, [&] { storage::require_type_name(name); });
}

void require_prefix(const std::string& prefix) {
  if (prefix.size() > storage::kMaxNameBytes) {
    refuse_size("the length of 'prefix' in bytes", storage::kMaxNameBytes, "no name is so long");
  }
}

std::string describe(const std::string& name) {
  return quote(name);
}
std::string describe(NodeId /*unnamed*/) {
  return "a node";
}

template <class Node>
uint64_t name_bytes(const std::vector<NodesOf<Node>>& ends) {
  uint64_t bytes = 0;
  if constexpr (std::is_same_v<Node, std::string>) {
    for (const auto& end : ends) {
      if (!end.is_set() && !end.left_out()) bytes += end.members().front().node.size();
    }
  }
  return bytes;
}

bool has_parameter(MeasureKind kind, std::string_view field) {
  switch (kind) {
    case MeasureKind::kPageRank:
      return field == "damping";
    case MeasureKind::kHeat:
      return field == "time";
    case MeasureKind::kDiffusion:
      return field == "weights";
    default:
      return field == "steps";
  }
}

std::string measure_text(MeasureKind kind) {
  return "the measure " + quote(name_of(kind, kMeasureNames));
}

double length_weight(const Measure& measure) {
  return std::accumulate(measure.weights.begin(), measure.weights.end(), 0.0);
}

void validate_measure(const Measure& measure) {
  require_known(measure.kind, "measure", kMeasureNames);
  const Measure defaults;
  if (measure.damping != defaults.damping) require_parameter_of(measure.kind, "damping");
  if (measure.time != defaults.time) require_parameter_of(measure.kind, "time");
  if (measure.steps) require_parameter_of(measure.kind, "steps");
  if (!measure.weights.empty()) require_parameter_of(measure.kind, "weights");

  require(measure.damping >= 0 && measure.damping < 1, "damping", "at least 0 and below 1",
          measure.damping);
  require(measure.time >= 0, "time", "0 or more", measure.time);
  if (measure.time > kMaxTime) refuse_size("'time'", kMaxTime, "use shorter walks");
  if (has_parameter(measure.kind, "steps")) {
    if (!measure.steps) refuse(measure_text(measure.kind) + " needs 'steps', a length of walk");
    require_steps(*measure.steps, "'steps'");
  }
  if (measure.kind == MeasureKind::kDiffusion) {
    if (measure.weights.empty()) {
      refuse(measure_text(measure.kind) + " needs 'weights', one for each length of walk from 0");
    }
    require_steps(measure.weights.size() - 1, "the number of steps in 'weights'");
    for (const double weight : measure.weights) {
      require(is_weight(weight), "weights", kNotNegative, weight);
    }
    if (!std::isfinite(length_weight(measure))) {
      refuse("'weights' add up to more than a double holds; scale them down");
    }
  }
  if (measure.dead_ends) require_known(*measure.dead_ends, "dead_ends", kDeadEndNames);
  if (measure.dead_ends == DeadEnds::kRestart && measure.kind != MeasureKind::kPageRank) {
    refuse("'dead_ends' can be 'restart' only for pagerank; use 'stop' or 'stay'");
  }
}

void validate_accuracy(const Accuracy& accuracy) {
  require(accuracy.epsilon > 0 && accuracy.epsilon <= 1, "epsilon", "above 0 and at most 1",
          accuracy.epsilon);
  require(accuracy.confidence > 0 && accuracy.confidence < 1, "confidence", "above 0 and below 1",
          accuracy.confidence);
  require(accuracy.timeout_ms >= 0, "timeout_ms", "0 or more", accuracy.timeout_ms);
  require_known(accuracy.method, "method", kMethodNames);
  const auto require_positive = [](const std::optional<double>& value, std::string_view field) {
    if (value) require(*value > 0 && std::isfinite(*value), field, "finite and above 0", *value);
  };
  require_positive(accuracy.delta, "delta");
  require_positive(accuracy.push_threshold, "push_threshold");
  if (accuracy.push_threshold && accuracy.method != Method::kAuto &&
      accuracy.method != Method::kBidirectional) {
    refuse("'push_threshold' does not apply to the method " +
           quote(name_of(accuracy.method, kMethodNames)) + "; use 'bidirectional' or leave it out");
  }
}

void validate_selection(const std::vector<std::string>& types, Direction direction) {
  for (const std::string& type : types) require_type(type, "types");
  require_known(direction, "direction", kDirectionNames);
}

template <class Request>
void validate_walk_fields(const Request& request) {
  validate_measure(request.measure);
  validate(request.edges);
  validate_accuracy(request.accuracy);
}

// Returns the total weight.
template <class Node>
double validate_end(const NodesOf<Node>& end, std::string_view field) {
  double total = 0;
  for (const auto& [node, weight] : end.members()) {
    require_node(node, field);
    if (!is_weight(weight)) {
      refuse("the weight of " + describe(node) + " in " + quote(field) + " must be " +
             std::string(kNotNegative) + ", not " + number_text(weight));
    }
    total += weight;
  }
  if (end.is_set() && total == 0) refuse(quote(field) + " needs a node with a weight above 0");
  if (!std::isfinite(total)) {
    refuse("the weights in " + quote(field) +
           " add up to more than a double holds; scale them down");
  }
  return total;
}

template <class Node>
void validate_targets(std::span<const NodesOf<Node>> targets, const Measure& measure) {
  const std::string_view field = targets.size() > 1 ? "targets" : "target";
  const double scale = length_weight(measure);
  for (const NodesOf<Node>& target : targets) {
    if (target.left_out()) refuse(quote(field) + " needs a node or a set of nodes");
    if (!std::isfinite(validate_end(target, field) * scale)) {
      refuse("'weights' times those in " + quote(field) +
             " are more than a double holds; scale them down");
    }
    if (measure.kind != MeasureKind::kHit && measure.kind != MeasureKind::kHittingTime) continue;
    for (const auto& [node, weight] : target.members()) {
      if (weight == 0 || weight == 1) continue;
      refuse("the weight of " + describe(node) + " in " + quote(field) + " must be 1, since for " +
             measure_text(measure.kind) + " a walk ends at the first member that it reaches");
    }
  }
}

void validate_edit(const Edit& edit) {
  require_known(edit.action, "do", kActionNames);
  if (!edit.target.empty()) require_field_of(edit.action, "target");
  if (!edit.type.empty()) require_field_of(edit.action, "type");
  if (edit.weight != 1) require_field_of(edit.action, "weight");
  require_node(edit.source, edits_a_node(edit.action) ? "node" : "source");
  if (edits_a_node(edit.action)) return;
  require_node(edit.target, "target");
  require_type(edit.type, "type");
  storage::require_weight(edit.weight);
}

}  // namespace

void validate(const EdgeFilter& edges) {
  validate_selection(edges.types, edges.direction);
  if (edges.path.empty()) return;
  if (!edges.types.empty()) refuse_beside_path("types");
  if (edges.direction != Direction::kOut) refuse_beside_path("direction");
  if (edges.path.size() > kMaxPathSteps) {
    refuse_size("the length of 'path'", kMaxPathSteps, "it repeats, so give one cycle only");
  }
  for (const PathStep& step : edges.path) {
    require_type(step.type, "path");
    require_known(step.direction, "direction", kDirectionNames);
  }
}

void require_parameter_of(MeasureKind kind, std::string_view field) {
  if (has_parameter(kind, field)) return;
  std::vector<std::string_view> takers;
  for (size_t index = 0; index < std::size(kMeasureNames); ++index) {
    if (has_parameter(static_cast<MeasureKind>(index), field))
      takers.push_back(kMeasureNames[index]);
  }
  refuse(quote(field) + " does not apply to " + measure_text(kind) +
         "; leave it out, or set 'measure' to " + list_text(takers, "or"));
}

void require_field_of(Edit::Action action, std::string_view field) {
  const bool weighs_a_removal = action == Edit::Action::kRemove && field == "weight";
  if (edits_a_node(action) == (field == "node") && !weighs_a_removal) return;
  refuse(quote(field) + " does not apply to " + quote(name_of(action, kActionNames)) +
         (edits_a_node(action) ? ", which takes only 'node'"
          : weighs_a_removal   ? "; to lower a weight, use 'set'"
                               : ", which takes 'source' and 'target'"));
}

void refuse_beside_path(std::string_view field) {
  refuse("'path' replaces " + quote(field) + "; give only one of them");
}

void refuse_sample_beside_nodes() {
  refuse("give 'nodes' or 'sample', not both");
}

std::string edit_place(size_t index) {
  return "edits[" + std::to_string(index) + "]";
}

template <class Node>
void validate(const ScoreRequestOf<Node>& request) {
  validate_walk_fields(request);
  if (request.targets.empty()) {
    refuse("score needs 'target' or 'targets'; to find the best targets, use top");
  }
  const MeasureKind kind = request.measure.kind;
  if (request.by_step && kind != MeasureKind::kTransition && kind != MeasureKind::kHit) {
    refuse("'by_step' does not apply to " + measure_text(kind) + ", only to transition and hit");
  }
  const size_t sources = std::max<size_t>(request.sources.size(), 1);
  const size_t lengths = request.by_step ? request.measure.steps.value_or(0) + 1 : 1;
  if (request.targets.size() > kMaxResults / sources / lengths) {
    refuse_size(std::string("the number of results, 'sources' times 'targets'") +
                    (request.by_step ? " times the lengths of 'by_step'," : ","),
                kMaxResults, "split the request");
  }
  for (const auto& source : request.sources) {
    validate_end(source, sources > 1 ? "sources" : "source");
  }
  validate_targets<Node>(request.targets, request.measure);
  if (name_bytes(request.sources) * request.targets.size() + name_bytes(request.targets) * sources >
      kMaxResultNameBytes) {
    refuse_size("the size in bytes of the names in the results", kMaxResultNameBytes,
                "split the request");
  }
}

template <class Node>
void validate(const TopRequestOf<Node>& request) {
  validate_walk_fields(request);
  require_count(request.k, "k");
  require_prefix(request.prefix);
  require_known(request.exclude, "exclude", kExcludeNames);
  if (!request.target.left_out()) {
    if (!request.source.left_out()) {
      refuse("top takes 'source' or 'target', not both; for one pair, use score");
    }
    validate_targets<Node>({&request.target, 1}, request.measure);
  } else if (!request.source.left_out()) {
    validate_end(request.source, "source");
  } else if (request.exclude != Exclude::kNone) {
    refuse("'exclude' needs a 'source' or a 'target'");
  }
}

template <class Node>
void validate(const ExplainRequestOf<Node>& request) {
  validate_walk_fields(request);
  require_count(request.k, "k");
  if (request.source.left_out()) refuse("explain needs 'source'");
  validate_end(request.source, "source");
  validate_targets<Node>({&request.target, 1}, request.measure);
}

template <class Node>
void validate(const ConductanceRequestOf<Node>& request) {
  if (!request.steps) refuse("conductance needs 'steps'");
  require(*request.steps > 0, "steps", "at least 1", 0);
  require_steps(*request.steps, "'steps'");
  if (!request.edges.path.empty()) refuse("'path' does not apply to conductance; use 'types'");
  validate(request.edges);
  validate_accuracy(request.accuracy);
  require(is_weight(request.threshold), "threshold", kNotNegative, request.threshold);
  require_count(request.sample, "sample");
  if (request.nodes.empty()) return;
  if (request.sample != ConductanceRequest().sample) refuse_sample_beside_nodes();
  require_count(request.nodes.size(), "nodes");
  for (const Node& node : request.nodes) require_node(node, "nodes");
}

template void validate(const ScoreRequest&);
template void validate(const TopRequest&);
template void validate(const ExplainRequest&);
template void validate(const ConductanceRequest&);
template void validate(const ScoreRequestOf<NodeId>&);
template void validate(const TopRequestOf<NodeId>&);
template void validate(const ExplainRequestOf<NodeId>&);
template void validate(const ConductanceRequestOf<NodeId>&);

void validate(const UpdateRequest& request) {
  if (request.edits.size() > kMaxEdits) {
    refuse_size("the length of 'edits'", kMaxEdits, "split the request");
  }
  for (size_t index = 0; index < request.edits.size(); ++index) {
    locate_errors([&] { return edit_place(index); }, [&] { validate_edit(request.edits[index]); });
  }
}

void validate(const NeighborsRequest& request) {
  require_node(request.node, "node");
  validate_selection(request.types, request.direction);
  require_count(request.limit, "limit");
}

void validate(const NodesRequest& request) {
  require_prefix(request.prefix);
  require_count(request.limit, "limit");
}

}  // namespace biwalk::protocol
