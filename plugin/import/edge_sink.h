#pragma once

#include <string_view>

#include "biwalk/import.h"

namespace biwalk::import {

enum class Directedness { kUnstated, kDirected, kUndirected };

// Where the readers put a graph. A `bad_request` or `too_large` from `add_node` or `add_edge`
// rejects that row alone; any other failure ends the reading.
class EdgeSink {
 public:
  virtual ~EdgeSink() = default;

  // What the file says of the edges that follow. It is called before a file's first node or edge.
  virtual void set_directedness(Directedness directedness) = 0;
  virtual void add_node(std::string_view name) = 0;
  virtual void add_edge(std::string_view source, std::string_view target, double weight,
                        std::string_view type) = 0;
};

}  // namespace biwalk::import
