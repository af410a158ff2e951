#include "plugin/import/formats/delimited/line_formats.h"

#include <algorithm>
#include <set>
#include <vector>

#include "plugin/import/io/text.h"
#include "plugin/import/table/shapes.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

using LineTexts = std::vector<std::string_view>;

// Below any comments, a line such as "p sp 3 2" states the problem.
bool is_dimacs(const LineTexts& lines) {
  for (std::string_view line : lines) {
    const std::string_view mark = take_word(line);
    if (mark.empty() || mark == "c") continue;
    return mark == "p" && !is_number(take_word(line)) && is_digits(take_word(line)) &&
           is_digits(take_word(line));
  }
  return false;
}

// The first line counts the lines below it, and half the neighbours on them.
bool is_metis(const LineTexts& lines) {
  std::string_view counts = lines[0];
  const uint64_t nodes = parse_as<uint32_t>(take_word(counts)).value_or(0);
  const uint64_t edges = parse_as<uint32_t>(take_word(counts)).value_or(0);
  const uint64_t code = parse_as<uint32_t>(take_word(counts)).value_or(0);
  if (nodes < 3 || nodes + 1 != lines.size()) return false;
  uint64_t words = 0;
  for (std::string_view line : std::span(lines).subspan(1)) {
    while (!take_word(line).empty()) ++words;
  }
  // An edge list tends to begin with its first node, which is no neighbour of itself.
  std::string_view first = lines[1];
  return words == 2 * edges * (1 + code % 10) + nodes * (code / 10 % 10) &&
         (code >= 10 || !is_one_of(take_word(first), {"0", "1"}));
}

// A line "# node" stands above the node's neighbours, which may have weights.
bool is_lgl(const LineTexts& lines, std::string_view first_comment, std::string_view file) {
  if (!first_comment.starts_with("# ")) return false;
  std::string_view node = first_comment.substr(2);
  std::set<std::string_view> nodes = {node};
  std::set<std::string_view> neighbors;
  bool rows_repeat_node = true;
  for (const std::string_view line : lines) {
    if (line.starts_with("# ")) {
      nodes.insert(node = line.substr(2));
    } else if (!line.empty()) {
      const size_t gap = line.find_last_of(" \t");
      neighbors.insert({line, is_number(line.substr(gap + 1)) ? line.substr(0, gap) : line});
      rows_repeat_node &= line.starts_with(node);
    }
  }
  const auto recurring = static_cast<size_t>(
      std::ranges::count_if(nodes, [&](auto name) { return neighbors.contains(name); }));
  return nodes.size() > 1 && !rows_repeat_node &&
         (3 * recurring >= nodes.size() || ending_of(file) == "lgl");
}

// A line "id label" for each node, a line "#", and then the edges between those ids.
bool is_tgf(const LineTexts& lines) {
  const auto mark = std::ranges::find(lines, "#");
  if (mark == lines.end() || lines.end() - mark < 2) return false;
  std::set<std::string_view> ids;
  for (std::string_view line : std::span(lines.begin(), mark)) ids.insert(take_word(line));
  const auto is_edge = [&](std::string_view line) {
    return line.empty() || (ids.contains(take_word(line)) && ids.contains(take_word(line)));
  };
  return ids.size() > 2 && std::none_of(lines.begin(), mark, is_edge) &&
         std::all_of(mark + 1, lines.end(), is_edge);
}

}  // namespace

void refuse_line_formats(std::string_view head, bool whole, const Preamble& preamble,
                         std::string_view file) {
  LineTexts lines;
  while (!head.empty()) {
    const std::string_view line = trim(take_line(head));
    if (!line.starts_with('%')) lines.push_back(line);
  }
  if (whole && !lines.empty() && is_metis(lines)) {
    refuse_shape("METIS, an adjacency list whose line N holds the neighbours of node N",
                 "write one edge to a row");
  }
  if (is_dimacs(lines)) {
    refuse_shape("DIMACS", "list its edges, as with `awk '/^[ae] / {print $2, $3, $4}'`");
  }
  if (is_tgf(lines)) {
    refuse_shape("TGF, a table of nodes and then the edges", "keep the lines below the '#'");
  }
  if (is_lgl(lines, trim(preamble.last_comment), file)) {
    refuse_shape("LGL, in which a line '# NODE' stands above the node's neighbours",
                 "write one edge to a row, and pass --undirected");
  }
}

}  // namespace biwalk::import
