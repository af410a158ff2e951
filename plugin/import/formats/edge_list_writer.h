#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace biwalk::import {

struct EdgeListStyle {
  bool directed = true;
  bool typed = true;
  bool guarded = false;          // names and types are written `with_guards`
  bool byte_order_mark = false;  // without one, Excel assumes a code page
};

using WriteBytes = std::function<void(std::string_view)>;

// Writes CSV that `read_graph` reads back exactly, with no options.
class EdgeListWriter {
 public:
  EdgeListWriter(EdgeListStyle style, WriteBytes write);

  void add_edge(std::string_view source, std::string_view target, double weight,
                std::string_view type);
  void add_node(std::string_view name) { add_edge(name, name, 0, ""); }
  // Writes what is still buffered.
  void flush();

 private:
  void add_cell(std::string_view text);

  EdgeListStyle style_;
  WriteBytes write_;
  std::string buffer_;
};

}  // namespace biwalk::import
