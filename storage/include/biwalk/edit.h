#pragma once

#include <string>

namespace biwalk {

// Which way a walk crosses an edge. In an undirected store the three are the same.
enum class Direction { kOut, kIn, kBoth };

struct Edge {
  std::string source;
  std::string target;
  double weight = 1;
  std::string type = {};

  bool operator==(const Edge&) const = default;
};

struct Edit {
  enum class Action {
    kAdd,         // adds to the edge's weight, creating its nodes
    kSet,         // replaces the weight, creating its nodes; 0 leaves no edge
    kRemove,      // removes the edge and keeps its nodes
    kAddNode,     // `source` names the node
    kRemoveNode,  // `source` names the node; its edges go with it
    kSubtract,    // lowers the weight, and removes the edge once only rounding is left
  };

  Action action = Action::kAdd;
  std::string source;
  std::string target = {};
  double weight = 1;
  std::string type = {};
};

}  // namespace biwalk
