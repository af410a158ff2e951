#include "plugin/import/table/shapes.h"

#include <algorithm>
#include <set>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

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

// Each node has one row, and what follows it there are several other nodes: in one cell or in many,
// bare or among marks and weights.
bool is_adjacency_list(const Evidence& body, size_t first, bool cells_are_named) {
  constexpr std::string_view kMarks = " \t,;:|[]{}()'\"";
  std::set<std::string_view> nodes;
  std::vector<std::set<std::string_view>> lists;
  std::set<size_t> widths;
  size_t words = 0;
  for (const SampleRow& row : body.rows()) {
    widths.insert(row.cells.size());
    std::set<std::string_view>& list = lists.emplace_back();
    const size_t end = cells_are_named ? first + 2 : row.cells.size();
    for (size_t column = first; column < end; ++column) {
      std::string_view rest = row.cell(column);
      const bool is_one_name = column > first && body[first].has(rest);
      while (!rest.empty()) {
        const std::string_view word =
            rest.substr(0, is_one_name ? rest.size() : rest.find_first_of(kMarks));
        rest.remove_prefix(std::min(word.size() + 1, rest.size()));
        if (word.empty()) continue;
        if (nodes.size() < lists.size()) {
          if (!nodes.insert(word).second) return false;
        } else {
          list.insert(word);
          ++words;
        }
      }
    }
  }
  size_t listed = 0;
  for (const auto& list : lists) {
    for (const std::string_view word : list) listed += nodes.contains(word) ? 1U : 0U;
  }
  const size_t rows = lists.size();
  if (rows < 3 || 2 * listed < 3 * rows) return false;
  // With two numbers after each node, the second could as well be a small weight.
  if (widths.size() == 1 && words == 2 * rows && !body[first].is_text()) {
    return rows >= 8 && 10 * listed >= 9 * words && body.likeness(first, first + 2) >= 0.8;
  }
  return 3 * listed >= (widths.size() > 2 ? 1 : 2) * words;
}

// Rows of ids and nothing else, in many lengths. A stray long row is only a bad row.
bool is_ragged(const Evidence& body, size_t first) {
  std::set<size_t> widths;
  size_t longer = 0;
  for (const SampleRow& row : body.rows()) {
    const auto cells = std::span(row.cells).subspan(std::min(first, row.cells.size()));
    if (!std::ranges::all_of(cells, is_digits)) return false;
    widths.insert(cells.size());
    longer += cells.size() > 3 ? 1U : 0U;
  }
  // A weight and a time may each be left out, which gives lengths of two to four.
  return widths.size() > 1 && 4 * longer >= body.rows().size() &&
         ((widths.size() > 2 && *widths.rbegin() > 4) ||
          (body[first].is_unique() && body.rows().size() > 2 && body[first + 3].times == 0));
}

}  // namespace

void refuse_shape(const std::string& what, const std::string& remedy) {
  throw Refusal("this looks like " + what + "; " + remedy + ". If each row is an edge after all, " +
                kNameTheEnds);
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

void refuse_adjacency(const Evidence& body, Names header, size_t first) {
  if (body.rows().empty()) return;
  if (is_matrix(body, header)) {
    refuse_shape("an adjacency matrix", "save it as Matrix Market or as a list of edges");
  }
  // A header says what each column is, so under one only rows of unequal length are lists.
  const bool named = std::ranges::all_of(
      body.rows(), [&](const SampleRow& row) { return row.cells.size() == header.size(); });
  if (is_adjacency_list(body, first, named) || (header.empty() && is_ragged(body, first))) {
    refuse_shape("an adjacency list, with a node and all its neighbours in each row",
                 "write one edge to a row");
  }
}

}  // namespace biwalk::import
