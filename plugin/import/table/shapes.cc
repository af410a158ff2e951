#include "plugin/import/table/shapes.h"

#include <algorithm>
#include <set>

#include "plugin/import/io/text.h"
#include "plugin/import/reading.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

using Words = std::vector<std::string_view>;

[[noreturn]] void refuse_shape(const std::string& what, const std::string& remedy) {
  throw Refusal("this looks like " + what + "; " + remedy + ". If each row is an edge after all, " +
                kNameTheEnds);
}

Words split_at(std::string_view text, std::string_view marks) {
  Words parts;
  while (!text.empty()) {
    const std::string_view part = text.substr(0, text.find_first_of(marks));
    if (!part.empty()) parts.push_back(part);
    text.remove_prefix(std::min(part.size() + 1, text.size()));
  }
  return parts;
}

std::vector<Words> words_by_line(std::string_view head) {
  std::vector<Words> lines;
  while (!head.empty()) {
    const std::string_view line = take_line(head);
    if (!line.starts_with('%')) lines.push_back(split_at(line, " \t"));
  }
  return lines;
}

bool is_dimacs(const std::vector<Words>& lines) {
  const auto first = std::ranges::find_if(
      lines, [](const Words& words) { return !words.empty() && words[0] != "c"; });
  if (first == lines.end() || first->size() != 4) return false;
  const Words& words = *first;
  return words[0] == "p" && !is_number(words[1]) && is_digits(words[2]) && is_digits(words[3]);
}

// After a line of counts, line i lists the neighbours of node i, and each of those lists i.
bool is_metis(const std::vector<Words>& lines, bool whole) {
  if (lines.size() < 3 || lines[0].size() < 2 || lines[0].size() > 4) return false;
  const Words& counts = lines[0];
  const uint64_t nodes = parse_as<uint64_t>(counts[0]).value_or(0);
  const uint64_t code = counts.size() > 2 ? parse_as<uint64_t>(counts[2]).value_or(2) : 0;
  if (code % 10 > 1 || code / 10 % 10 > 1 || code / 100 > 1) return false;
  const uint64_t node_weights = counts.size() > 3 ? parse_as<uint16_t>(counts[3]).value_or(1) : 1;
  std::set<std::pair<uint64_t, uint64_t>> arcs;
  for (uint64_t node = 1; node < lines.size(); ++node) {
    for (size_t i = code / 100 + code / 10 % 10 * node_weights; i < lines[node].size();
         i += 1 + code % 10) {
      const uint64_t neighbor = parse_as<uint64_t>(lines[node][i]).value_or(0);
      if (neighbor == 0 || neighbor > nodes || neighbor == node || node > nodes) return false;
      if (neighbor < lines.size()) arcs.emplace(node, neighbor);
    }
  }
  const auto is_returned = [&](const auto& arc) { return arcs.contains({arc.second, arc.first}); };
  return std::ranges::all_of(arcs, is_returned) &&
         (whole ? !arcs.empty() && std::to_string(arcs.size() / 2) == counts[1] : arcs.size() > 20);
}

// The text from the first word to the last, with the spaces between them.
std::string_view joined(std::span<const std::string_view> words) {
  return {words.front().data(), words.back().data() + words.back().size()};
}

// A line "# node", and below it a line for each neighbour, perhaps with a weight. igraph does not
// quote the names that hold spaces.
bool is_lgl(const std::vector<Words>& lines, const Preamble& preamble, std::string_view file) {
  const Words first = split_at(preamble.last_comment, " \t");
  if (first.size() < 2 || first[0] != "#") return false;
  std::string_view head = joined(std::span(first).subspan(1));
  std::set<std::string_view> heads = {head};
  std::set<std::string_view> neighbors;
  bool names_then_numbers = first.size() == 2;
  bool rows_repeat_head = true;
  for (const Words& words : lines) {
    if (words.empty()) continue;
    if (words[0] == "#") {
      if (words.size() == 1) return false;
      heads.insert(head = joined(std::span(words).subspan(1)));
      continue;
    }
    const bool weighted = words.size() > 1 && is_number(words.back());
    const std::string_view name = joined(std::span(words).first(words.size() - (weighted ? 1 : 0)));
    neighbors.insert({name, joined(words)});  // a name may end in a number
    names_then_numbers &= name == words[0] && !(weighted && is_number(name)) &&
                          name.find_first_of(",;|") == std::string_view::npos;
    rows_repeat_head &= words[0] == head;
  }
  const auto recurring = static_cast<size_t>(
      std::ranges::count_if(heads, [&](auto name) { return neighbors.contains(name); }));
  return heads.size() > 1 && !rows_repeat_head &&
         (3 * recurring >= heads.size() || ending_of(file) == "lgl" ||
          (names_then_numbers && heads.size() > 3));
}

// The Trivial Graph Format: a line "id label" for each node, a line "#", and the edges by id.
bool is_tgf(const std::vector<Words>& lines) {
  const auto mark = std::ranges::find(lines, Words{"#"});
  if (mark == lines.end() || lines.end() - mark < 2) return false;
  std::set<std::string_view> ids;
  for (const Words& node : std::span(lines.begin(), mark)) {
    if (node.empty() || !ids.insert(node[0]).second) return false;
  }
  const auto is_id = [&](const Words& words, size_t i) {
    return words.size() > i && ids.contains(words[i]);
  };
  const auto is_edge = [&](const Words& words) { return is_id(words, 0) && is_id(words, 1); };
  return ids.size() > 2 && std::none_of(lines.begin(), mark, is_edge) &&
         std::all_of(mark + 1, lines.end(),
                     [&](const Words& words) { return words.empty() || is_edge(words); });
}

// NetworkX's: a line "node count", and below it a line "neighbour {attributes}" for each.
bool is_multiline_adjacency_list(const std::vector<Words>& lines) {
  const auto first = std::ranges::adjacent_find(
      lines, [](const Words& line, const Words&) { return line.size() != 2 || line[1] != "0"; });
  return first != lines.end() && first->size() == 2 && is_digits(first->back()) &&
         first[1].size() > 1 && starts_with_any(first[1][1], {"{}", "{'"});
}

bool is_matrix(const Evidence& body, std::span<const std::string> header) {
  const SampleRows rows = body.rows();
  const size_t width = usual_width(rows);
  if (width < 3 || body[width - 1].numbers < 1 || body[1].numbers < 1) return false;
  if (header.empty()) {
    const auto is_zero = [](std::string_view cell) { return parse_number(cell, '.') == 0.0; };
    const auto is_bit = [](std::string_view cell) { return cell == "0" || cell == "1"; };
    bool zero_diagonal = rows.size() == width;
    for (size_t i = 0; zero_diagonal && i < width; ++i) zero_diagonal = is_zero(rows[i].cell(i));
    return zero_diagonal ||
           (width > 4 && share(rows, 0, is_bit) == 1 && share(rows, 1, is_bit) == 1);
  }
  // The rows are labelled as the columns are, with or without a cell in the corner.
  if (rows.size() > header.size() || rows.size() < 2) return false;
  const size_t corner = header.size() < width ? 0 : 1;
  for (size_t i = 0; i < rows.size(); ++i) {
    if (i + corner >= header.size() || rows[i].cell(0) != header[i + corner]) return false;
  }
  return true;
}

// Each node has one row, whose later cells are nodes just as its second is.
bool is_adjacency_list(const Evidence& body, size_t first) {
  const ColumnEvidence& nodes = body[first];
  std::set<size_t> widths;
  size_t later = 0;
  size_t later_nodes = 0;
  bool one_kind = true;
  bool repeats_in_row = false;
  for (const SampleRow& row : body.rows()) {
    widths.insert(row.cells.size());
    std::set<std::string_view> seen;
    for (size_t i = first; i < row.cells.size(); ++i) {
      const std::string& cell = row.cells[i];
      repeats_in_row |= !seen.insert(cell).second;
      if (i < first + 2) continue;
      ++later;
      if (nodes.has(cell) || nodes.has(cell + ":") || body[first + 1].has(cell)) ++later_nodes;
      one_kind &= !cell.empty() && is_digits(cell) == is_digits(row.cells[first + 1]);
    }
  }
  const size_t rows = body.rows().size();
  if (later == 0 || rows < 3 || !one_kind) return false;
  const size_t widest = *widths.rbegin() - first;
  if (widths.size() > 2 && widest > 4 && body[first + 1].integers == 1 && !repeats_in_row)
    return true;
  if (!nodes.is_unique()) return false;
  if (widths.size() > 1) {
    // Weights would repeat an end now and then, and a stray long row is only a bad row.
    const bool uneven =
        widest > 3 && !repeats_in_row && 4 * body[first + widest - 1].filled >= rows;
    return (uneven && body[first + 1].integers == 1) ||
           (2 * later_nodes > later && (widest > 3 || !repeats_in_row));
  }
  if (repeats_in_row) return false;
  if (widest > 3) return 3 * later_nodes >= 2 * later && body.within(first + 1, first) >= 0.5;
  // With two neighbours each, the third column could as well hold small weights.
  return 10 * later_nodes >= 9 * later && body.within(first + 1, first) >= 0.8 &&
         (nodes.is_text() || (rows >= 8 && body.likeness(first, first + 2) >= 0.8));
}

// Each node has one row, with all its neighbours in the next cell.
bool has_neighbors_in_one_cell(const Evidence& body, size_t first) {
  if (!body[first].is_unique() || body.rows().size() < 3) return false;
  size_t parts = 0;
  size_t nodes = 0;
  for (const SampleRow& row : body.rows()) {
    const Words listed = split_at(row.cell(first + 1), " ,;|[]{}'\"");
    if (listed.size() < 2 || body[first].has(row.cell(first + 1))) continue;
    parts += listed.size();
    for (const std::string_view part : listed) nodes += body[first].has(part) ? 1U : 0U;
  }
  return parts >= body.rows().size() && 3 * nodes >= 2 * parts;
}

// Rows of unequal length such as "a: b, c" or "a b:2 c:5", which no one delimiter splits rightly.
bool has_neighbors_among_marks(SampleRows rows) {
  std::vector<Words> lines;
  std::set<std::string_view> nodes;
  std::set<size_t> widths;
  for (const SampleRow& row : rows) {
    Words& words = lines.emplace_back();
    for (const std::string& cell : row.cells) {
      for (const std::string_view word : split_at(cell, " \t,;:|[]()'")) words.push_back(word);
    }
    if (words.empty() || !nodes.insert(words[0]).second) return false;
    widths.insert(row.cells.size());
  }
  const auto lists_several = [&](const Words& words) {
    std::set<std::string_view> listed;
    for (const std::string_view word : words) {
      if (nodes.contains(word)) listed.insert(word);
    }
    return listed.size() > 2;
  };
  return widths.size() > 2 &&
         2 * static_cast<size_t>(std::ranges::count_if(lines, lists_several)) >= lines.size();
}

bool is_arrow(std::string_view cell) {
  return !cell.empty() && has_only(cell, "<-=>:");
}

bool holds_arrow(std::string_view cell) {
  return !is_arrow(cell) && (contains(cell, "->") || contains(cell, "--"));
}

bool opens_bracket(std::string_view cell) {
  return std::ranges::count(cell, '(') > std::ranges::count(cell, ')') ||
         std::ranges::count(cell, '[') > std::ranges::count(cell, ']');
}

bool ends_in_separator(std::string_view cell) {
  return cell.ends_with(';') || cell.ends_with(',') || cell.ends_with(':');
}

// Rows such as "(1, 2)" and "[0] 1 -> 2" split into cells, but not into the right ones.
void refuse_printouts(const Evidence& body, size_t first) {
  const SampleRows rows = body.rows();
  const std::string example = cite(join(rows.back().cells));
  const std::vector<std::string>& cells = rows.back().cells;
  const auto counts = [&](std::string_view things) {
    return std::ranges::adjacent_find(cells, [&](const auto& number, const auto& word) {
             return is_digits(number) && word.starts_with(things);
           }) != cells.end();
  };
  if (rows.size() == 1 && cells.size() > 3 && (counts("nodes") || counts("vertices")) &&
      counts("edges")) {
    refuse_shape("a printout that only counts nodes and edges, as in " + example,
                 "write the edges, as with networkx.write_edgelist");
  }
  if (share(rows, first, opens_bracket) == 1) {
    refuse_shape("a printout of tuples, as in " + example,
                 rows.size() == 2 ? "remove the brackets, and transpose an edge index"
                                  : "remove the brackets");
  }
  if (share(rows, first + 1, holds_arrow) >= 0.6 &&
      (share(rows, first, holds_arrow) >= 0.6 || share(rows, first + 2, holds_arrow) >= 0.6)) {
    refuse_shape("a printout with an edge in each cell, as in " + example, "write one to a row");
  }
  for (size_t column = first + 1; column < first + 5; ++column) {
    const auto is_between = [&](const SampleRow& row) {
      return is_arrow(row.cell(column)) && column + 1 < row.cells.size() &&
             (column == first + 1 || row.cell(column).size() > 1);
    };
    const auto top = std::ranges::find_if(rows, is_between);
    if (top == rows.end() || !std::all_of(top, rows.end(), is_between)) continue;
    if (top != rows.begin() &&
        (rows.end() - top < 2 || top->cells.size() == rows[0].cells.size())) {
      continue;
    }
    const std::string skip =
        top->line > 1 ? "--skip-lines " + std::to_string(top->line - 1) + " " : "";
    throw Refusal("column " + std::to_string(column + 1) + " is always " + cite(top->cell(column)) +
                  ", as in a program's printout; to read the columns beside it, pass " + skip +
                  "--source " + std::to_string(column) + " --target " + std::to_string(column + 2));
  }
  for (const size_t end : {first, first + 1}) {
    if (rows.size() < 2 || share(rows, end, ends_in_separator) < 1) continue;
    throw Refusal("every name in column " + std::to_string(end + 1) + " ends in a separator, as " +
                  cite(rows.back().cell(end)) + " does in an adjacency list or a printout; " +
                  "remove those or, if the names hold them, " + kNameTheEnds);
  }
}

// In "Ann Lee Bo Ray" the first two words belong together, and the third is like the first.
bool splits_names(const Evidence& body) {
  const SampleRows rows = body.rows();
  const size_t width = usual_width(rows);
  if (!body[0].is_text() || body[2].filled == 0 || body[2].numbers == 1) return false;
  const bool ragged =
      std::ranges::any_of(rows, [&](const SampleRow& row) { return row.cells.size() != width; });
  if (!ragged && width < 4) return false;
  if (body.shared(0, 2) > 0 && body.overlap(0, 2) > body.overlap(0, 1)) {
    return ragged || body.shared(1, 3) > 0;  // otherwise the second word is a relation
  }
  if (ragged) return width > 3 && body.overlap(0, 1) < 0.5 && body[1].is_text();
  const auto is_one_name = [&](size_t word) {
    return !body[word].is_unique() && body[word + 1].distinct() > 1 && body[word + 1].is_text() &&
           body.determines(word, word + 1);
  };
  return body.shared(0, 1) == 0 && is_one_name(0) && is_one_name(2);
}

}  // namespace

void refuse_line_formats(std::string_view head, bool whole, const Preamble& preamble,
                         std::string_view file) {
  const std::vector<Words> lines = words_by_line(head);
  if (is_dimacs(lines)) {
    refuse_shape("DIMACS, which is not read",
                 "list its edges, as with `awk '/^[ae] / {print $2, $3, $4}'`");
  }
  if (is_metis(lines, whole)) {
    refuse_shape("METIS, an adjacency list whose line N holds the neighbours of node N",
                 "write one edge to a row");
  }
  if (is_tgf(lines)) {
    refuse_shape("TGF, a table of nodes and then the edges", "keep the lines below the '#'");
  }
  if (is_multiline_adjacency_list(lines)) {
    refuse_shape("a multiline adjacency list", "save it with networkx.write_edgelist");
  }
  if (is_lgl(lines, preamble, file)) {
    refuse_shape("LGL, in which a line '# NODE' stands above the node's neighbours",
                 "list its edges, as with `awk '/^#/ {from = $2; next} {print from, $0}'` if no "
                 "name holds a space, and pass --undirected");
  }
}

void refuse_edge_index(SampleRows rows) {
  if (rows.size() < 2 || rows.size() > 4) return;
  // pandas numbers the columns in a row above.
  const bool numbered = rows.size() > 2 && rows[0].cell(2) < rows[0].cell(3) &&
                        rows[0].cells.back() == std::to_string(rows[0].cells.size() - 1);
  const std::vector<std::string>& sources = rows[numbered ? 1 : 0].cells;
  const std::vector<std::string>& targets = rows[numbered ? 2 : 1].cells;
  if (sources.size() != targets.size() || sources.size() < std::max<size_t>(5, 2 * rows.size()))
    return;
  // The first cell may be a label.
  std::vector<SampleRow> turned;
  for (size_t i = 1; i < sources.size(); ++i) turned.push_back({0, {sources[i], targets[i]}});
  const Evidence edges(turned);
  const bool all_numbers = edges[0].numbers == 1 && edges[1].numbers == 1;
  const bool all_names = edges[0].numbers == 0 && edges[1].numbers == 0;
  if (2 * edges.equal_rows(0, 1) >= turned.size()) return;  // two edges with like attributes
  if ((all_numbers && turned.size() >= 7) ||
      ((all_numbers || all_names) && edges.likeness(0, 1) >= 0.4)) {
    refuse_shape("an edge index, with the sources in one row and the targets in the next",
                 "transpose it, as with numpy.savetxt(FILE, edge_index.T, fmt='%d')");
  }
}

void refuse_other_shapes(const Evidence& body, std::span<const std::string> header, size_t first,
                         const Dialect& dialect) {
  if (body.rows().empty()) return;
  if (is_matrix(body, header)) {
    refuse_shape("an adjacency matrix", "save it as Matrix Market or as a list of edges");
  }
  const bool has_lists = is_adjacency_list(body, first) || has_neighbors_among_marks(body.rows());
  if (dialect.splits_at_blanks() && !is_arrow(body.rows().back().cell(1)) && splits_names(body) &&
      !has_lists) {
    refuse_shape("a list whose names hold spaces, so that the first edge would be " +
                     cite(body.rows()[0].cell(0)) + " -> " + cite(body.rows()[0].cell(1)),
                 "put the names in double quotes, or separate them with tabs or commas");
  }
  // A header says what each column is, so under one only rows of unequal length are lists.
  const auto has_header_width = [&](const SampleRow& row) {
    return row.cells.size() == header.size();
  };
  if ((!std::ranges::all_of(body.rows(), has_header_width) && has_lists) ||
      has_neighbors_in_one_cell(body, first)) {
    refuse_shape(
        "an adjacency list, with a node and all its neighbours in each row",
        "write one edge to a row, as with `awk '{for (i = 2; i <= NF; i++) print $1, $i}'`");
  }
  refuse_printouts(body, first);
}

}  // namespace biwalk::import
