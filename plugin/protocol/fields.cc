#include "plugin/protocol/fields.h"

#include <algorithm>
#include <initializer_list>

namespace biwalk::protocol {
namespace {

using enum FieldType;

constexpr Field required(Field field) {
  field.required = true;
  return field;
}

constexpr Field kSource = {"source", kNodes, "",
                           "Where walks start: a name, or names with weights; else every node"};
constexpr Field kTarget = {"target", kNodes, "", "Where walks end: a name, or names with weights"};
constexpr Field kLimit = {"limit", kInteger, "1000", "The size of a page"};
constexpr Field kAfter = {"after", kString, "", "The 'next' of the page before"};
constexpr Field kPrefix = {"prefix", kString, "", "Keep only names that begin with this"};

constexpr Field kScoreFields[] = {
    kSource,
    kTarget,
    {"sources", kNodesArray, "", "Several sources, scored separately"},
    {"targets", kNodesArray, "", "Several targets, scored separately"},
    {"by_step", kBoolean, "false", "Also score each length of walk (transition, hit)"},
};

constexpr Field kTopFields[] = {
    {"source", kNodes, "", "Rank the targets of this name, or names with weights"},
    {"target", kNodes, "", "Rank the sources of this name, or names with weights"},
    {"k", kInteger, "10", "How many nodes to return"},
    kPrefix,
    {"exclude", kString, R"("none")", "Leave out the given nodes, or their neighbors as well",
     kExcludeNames},
};

constexpr Field kExplainFields[] = {
    required({"source", kNodes, "", "Where walks start: a name, or names with weights"}),
    required(kTarget),
    {"k", kInteger, "5", "How many paths to return"},
};

constexpr Field kConductanceFields[] = {
    required({"steps", kInteger, "", "The number of lazy steps in which walks should mix"}),
    {"nodes", kNameArray, "", "The nodes to test"},
    {"sample", kInteger, "20", "How many random nodes to test, if none are named"},
    {"threshold", kNumber, "0.2", "A node is weak if its chi-square is surely above this"},
};

constexpr Field kMeasureFields[] = {
    {"measure", kString, R"("pagerank")", "What to measure", kMeasureNames},
    {"damping", kNumber, "0.85", "The chance that a walk goes on (pagerank)"},
    {"time", kNumber, "5", "The mean length of a walk (heat)"},
    {"steps", kInteger, "", "The length of a walk (transition, hit, hitting_time, stationary)"},
    {"weights", kNumberArray, "", "The weight of each length of walk, from 0 (diffusion)"},
    {"dead_ends", kString, "", "What a walk does at a dead end; restart for pagerank, else stop",
     kDeadEndNames},
    {"path", kPath, "", "A cycle of edge types to follow; ^type goes against the edge"},
};

constexpr Field kEdgeFields[] = {
    {"types", kNameArray, "", "The edge types to follow; else all"},
    {"direction", kString, R"("out")", "Which way to follow edges", kDirectionNames},
};

constexpr Field kAccuracyFields[] = {
    {"epsilon", kNumber, "0.1", "The relative error to allow"},
    {"delta", kNumber, "", "The absolute error to allow; else min(1e-6, 1/nodes)"},
    {"confidence", kNumber, "0.99", "The chance that each result's bounds hold"},
    {"timeout_ms", kNumber, "30000", "Stop after this long, with a wider interval"},
    {"max_work", kInteger, "", "Stop after this many edges pushed and steps walked"},
    {"seed", kInteger, "0", "The same seed gives the same values"},
    {"method", kString, R"("auto")", "How to compute the values", kMethodNames},
    {"push_threshold", kNumber, "", "Push back only the residuals above this, and walk the rest"},
};

constexpr Field kUpdateFields[] = {
    required({"edits", kEdits, "", "The edits, applied in order, all or none"}),
    {"if_version", kInteger, "", "Fail with a conflict unless the store is at this version"},
};

constexpr Field kNeighborsFields[] = {
    required({"node", kName, "", "The node whose edges to list"}),
    kLimit,
    kAfter,
};

constexpr Field kNodesFields[] = {kPrefix, kLimit, kAfter};

constexpr Field kEditFields[] = {
    required({"do", kString, "", "What to do", kActionNames}),
    {"source", kName, "", "Where the edge starts (add, set, remove)"},
    {"target", kName, "", "Where the edge ends (add, set, remove)"},
    {"weight", kNumber, "1", "The weight to add or to set (add, set)"},
    {"type", kName, R"("")", "The type of the edge (add, set, remove)"},
    {"node", kName, "", "The node (add_node, remove_node)"},
};

std::vector<Field> join(std::initializer_list<std::span<const Field>> groups) {
  std::vector<Field> fields;
  for (const auto group : groups) fields.insert(fields.end(), group.begin(), group.end());
  return fields;
}

}  // namespace

std::span<const Op> ops() {
  // Never destroyed: a host's threads may still send requests while it exits.
  static const auto* const table = new std::vector<Op>{
      {"score", "Score sources against targets",
       join({kScoreFields, kMeasureFields, kEdgeFields, kAccuracyFields})},
      {"top", "Rank the best targets of a source, or the best sources of a target",
       join({kTopFields, kMeasureFields, kEdgeFields, kAccuracyFields})},
      {"explain", "Find the walks that add most to a score",
       join({kExplainFields, kMeasureFields, kEdgeFields, kAccuracyFields})},
      {"conductance", "Find nodes from which walks mix slowly",
       join({kConductanceFields, kEdgeFields, kAccuracyFields})},
      {"update", "Edit the graph", join({kUpdateFields})},
      {"neighbors", "List a node's edges", join({kNeighborsFields, kEdgeFields})},
      {"nodes", "List names in byte order", join({kNodesFields})},
      {"info", "Describe the store", {}},
  };
  return *table;
}

const Op* find_op(std::string_view name) {
  const auto all = ops();
  const auto found =
      std::find_if(all.begin(), all.end(), [&](const Op& op) { return op.name == name; });
  return found == all.end() ? nullptr : &*found;
}

std::span<const Field> edit_fields() {
  return kEditFields;
}

const Field* find_field(std::span<const Field> fields, std::string_view name) {
  const auto found = std::find_if(fields.begin(), fields.end(),
                                  [&](const Field& field) { return field.name == name; });
  return found == fields.end() ? nullptr : &*found;
}

std::string_view json_type(FieldType type) {
  switch (type) {
    case kBoolean:
      return "boolean";
    case kInteger:
      return "integer";
    case kNumber:
      return "number";
    case kString:
    case kName:
    case kNodes:
      return "string";
    case kNameArray:
    case kNodesArray:
    case kNumberArray:
    case kPath:
    case kEdits:
      break;
  }
  return "array";
}

}  // namespace biwalk::protocol
