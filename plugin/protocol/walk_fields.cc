#include "plugin/protocol/walk_fields.h"

namespace biwalk::protocol {
namespace {

using MeasureKind = Measure::Kind;

constexpr Range kDamping = {[](double x) { return x >= 0 && x < 1; }, "at least 0 and below 1"};
constexpr Range kTime = {[](double x) { return x >= 0; }, "0 or more", kMaxTime,
                         "use shorter walks"};
constexpr Range kSteps = {.limit = kMaxSteps, .advice = "use shorter walks"};
constexpr Range kEpsilon = {[](double x) { return x > 0 && x <= 1; }, "above 0 and at most 1"};
constexpr Range kConfidence = {[](double x) { return x > 0 && x < 1; }, "above 0 and below 1"};

std::string_view parameter_of(MeasureKind kind) {
  if (kind == MeasureKind::kPageRank) return "damping";
  if (kind == MeasureKind::kHeat) return "time";
  return kind == MeasureKind::kDiffusion ? "weights" : "steps";
}

void require_parameter_of(MeasureKind kind, std::string_view field) {
  if (parameter_of(kind) == field) return;
  std::vector<std::string_view> takers;
  for (size_t index = 0; index < std::size(kNames<MeasureKind>); ++index) {
    const auto other = static_cast<MeasureKind>(index);
    if (parameter_of(other) == field) takers.push_back(name_of(other));
  }
  refuse(quote(field) + " does not apply to " + measure_text(kind) +
         "; leave it out, or set 'measure' to " + list_text(takers, "or"));
}

Fields sampling_fields(const Accuracy& accuracy) {
  return {
      {"epsilon", &accuracy.epsilon, "The relative error to allow", kEpsilon},
      {"delta", &accuracy.delta, "The absolute error to allow; else min(1e-6, 1/nodes)", kPositive},
      {"confidence", &accuracy.confidence, "The chance that each result's bounds hold",
       kConfidence},
      {"seed", &accuracy.seed, "The same seed gives the same values"},
      {"method", &accuracy.method, "How to compute the values"},
      {"push_threshold", &accuracy.push_threshold,
       "Push back only the residuals above this, and walk the rest; for top with the method push, "
       "push forward to this and stop",
       kPositive},
  };
}

}  // namespace

Fields walk_fields(const Measure& measure, const EdgeFilter& edges, const Accuracy& accuracy) {
  return measure_fields(measure) + path_fields(edges) + accuracy_fields(accuracy);
}

Fields measure_fields(const Measure& measure) {
  const auto parameter = [&](std::string_view field) { require_parameter_of(measure.kind, field); };
  return {
      {"measure", &measure.kind, "What to measure"},
      {"damping", &measure.damping, "The chance that a walk goes on (pagerank)", kDamping,
       parameter},
      {"time", &measure.time, "The mean length of a walk (heat)", kTime, parameter},
      {"steps", &measure.steps, "The length of a walk (transition, hit, hitting_time, stationary)",
       kSteps, parameter},
      {"weights", &measure.weights, "The weight of each length of walk, from 0 (diffusion)",
       kNotNegative, parameter},
      {"dead_ends", &measure.dead_ends,
       "What a walk does at a dead end; restart for pagerank, else stop"},
  };
}

Fields path_fields(const EdgeFilter& edges) {
  const auto without_path = [&](std::string_view field) {
    if (!edges.path.empty()) refuse("'path' replaces " + quote(field) + "; give only one of them");
  };
  const Fields path = {
      {"path", &edges.path, "A cycle of edge types to follow; ^type goes against the edge"}};
  return path + edge_fields(edges.types, edges.direction, without_path);
}

Fields edge_fields(const std::vector<std::string>& types, const Direction& direction,
                   const Field::Condition& if_given) {
  return {{"types", &types, "The edge types to follow; else all", kTypeName, if_given},
          {"direction", &direction, "Which way to follow edges", {}, if_given}};
}

Fields accuracy_fields(const Accuracy& accuracy) {
  return sampling_fields(accuracy) + limit_fields(accuracy);
}

Fields limit_fields(const Accuracy& accuracy) {
  return {{"timeout_ms", &accuracy.timeout_ms,
           "Stop after this long, with wider bounds; else no limit", kTimeout},
          nullable({"max_work", &accuracy.max_work,
                    "Stop after this many edges pushed and steps walked"})};
}

Field unknown_field(const Unknown& unknown) {
  return {"unknown", &unknown, "What to do about a source or target that the graph lacks"};
}

void check_walks(const Measure& measure, const EdgeFilter& edges) {
  if (parameter_of(measure.kind) == "steps" && !measure.steps) {
    refuse(measure_text(measure.kind) + " needs 'steps', a length of walk");
  }
  if (measure.kind == MeasureKind::kDiffusion && measure.weights.empty()) {
    refuse(measure_text(measure.kind) + " needs 'weights', one for each length of walk from 0");
  }
  if (measure.weights.size() > kMaxSteps + 1) {
    refuse_size("the number of steps in 'weights'", kSteps.limit, kSteps.advice);
  }
  if (!std::isfinite(std::accumulate(measure.weights.begin(), measure.weights.end(), 0.0))) {
    refuse("'weights' add up to more than a double holds; scale them down");
  }
  if (measure.dead_ends == DeadEnds::kRestart && measure.kind != MeasureKind::kPageRank) {
    refuse("'dead_ends' can be 'restart' only for pagerank; use 'stop' or 'stay'");
  }
  if (edges.path.size() > kMaxPathSteps) {
    refuse_size("the length of 'path'", kMaxPathSteps, "it repeats, so give one cycle only");
  }
}

void check_accuracy(const Accuracy& accuracy, bool pushes_plainly) {
  if (pushes_plainly && accuracy.method == Method::kPush) return;
  if (accuracy.push_threshold && accuracy.method != Method::kAuto &&
      accuracy.method != Method::kBidirectional) {
    refuse("'push_threshold' does not apply to the method " + quote(name_of(accuracy.method)) +
           "; use 'bidirectional' or leave it out");
  }
}

void refuse_if_for_sampling(std::string_view field, std::string_view op) {
  const Accuracy any;
  for (const Field& each : sampling_fields(any)) {
    if (each.name != field) continue;
    refuse(quote(field) + " does not apply to " + std::string(op) +
           ", which has one method and samples nothing; leave it out" +
           (op == "vector" ? ", or set 'tolerance'" : ""));
  }
}

void require_no_sampling(const Accuracy& accuracy, std::string_view op) {
  const Accuracy usual;
  Fields fields = sampling_fields(accuracy);
  for (Field& field : fields) {
    field.if_given = [op](std::string_view name) { refuse_if_for_sampling(name, op); };
  }
  validate_fields(fields, sampling_fields(usual));
}

std::string measure_text(MeasureKind kind) {
  return "the measure " + quote(name_of(kind));
}

}  // namespace biwalk::protocol
