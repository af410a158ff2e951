// The fields that the queries share, and the rules that tie them together.
#pragma once

#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "plugin/protocol/fields.h"
#include "plugin/protocol/refusal.h"
#include "plugin/protocol/validation.h"

namespace biwalk::protocol {

Fields walk_fields(const Measure& measure, const EdgeFilter& edges, const Accuracy& accuracy);
// Parts of those.
Fields measure_fields(const Measure& measure);
Fields path_fields(const EdgeFilter& edges);
Fields edge_fields(const std::vector<std::string>& types, const Direction& direction,
                   const Field::Condition& if_given = {});
Fields accuracy_fields(const Accuracy& accuracy);
Fields limit_fields(const Accuracy& accuracy);  // the part of the last that needs no sampling
Field unknown_field(const Unknown& unknown);

// Each takes fields that are within their ranges.
void check_walks(const Measure& measure, const EdgeFilter& edges);
void check_accuracy(const Accuracy& accuracy, bool pushes_plainly);

// For an op that has only the `limit_fields`.
void refuse_if_for_sampling(std::string_view field, std::string_view op);
void require_no_sampling(const Accuracy& accuracy, std::string_view op);

std::string measure_text(Measure::Kind kind);

inline bool ends_at_the_target(const Measure& measure) {
  return measure.kind == Measure::Kind::kHit || measure.kind == Measure::Kind::kHittingTime;
}

template <class Node>
void check_targets(std::span<const NodesOf<Node>> targets, const Measure& measure) {
  const std::string_view field = targets.size() > 1 ? "targets" : "target";
  const double scale = std::accumulate(measure.weights.begin(), measure.weights.end(), 0.0);
  for (const NodesOf<Node>& target : targets) {
    if (target.left_out()) refuse(quote(field) + " needs a node or a set of nodes");
    double total = 0;
    for (const auto& [node, weight] : target.members()) {
      total += weight;
      if (!ends_at_the_target(measure) || weight == 0 || weight == 1) continue;
      refuse("the weight of " + node_text(node) + " in " + quote(field) + " must be 1, since for " +
             measure_text(measure.kind) + " a walk ends at the first member that it reaches");
    }
    if (!std::isfinite(total * scale)) {
      refuse("'weights' times those in " + quote(field) +
             " are more than a double holds; scale them down");
    }
  }
}

// Of the names that results repeat: those of single nodes.
template <class Ends>
uint64_t name_bytes(const Ends& ends) {
  uint64_t bytes = 0;
  if constexpr (std::is_same_v<typename Ends::value_type, Nodes>) {
    for (const auto& end : ends) {
      if (!end.is_set() && !end.left_out()) bytes += end.members().front().node.size();
    }
  }
  return bytes;
}

inline void check_name_bytes(uint64_t bytes) {
  if (bytes <= kMaxResultNameBytes) return;
  refuse_size("the size in bytes of the names in the results", kMaxResultNameBytes,
              "split the request");
}

}  // namespace biwalk::protocol
