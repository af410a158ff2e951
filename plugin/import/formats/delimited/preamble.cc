#include "plugin/import/formats/delimited/preamble.h"

#include "plugin/import/formats/delimited/sample.h"
#include "plugin/import/formats/formula_guard.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

// KONECT's first line, such as "% sym unweighted".
void read_konect_line(std::string_view line, Preamble& preamble) {
  line.remove_prefix(1);
  const std::string_view structure = take_word(line);
  take_word(line);
  if (!trim(line).empty()) return;
  if (structure == "asym") preamble.directedness = Directedness::kDirected;
  if (structure == "sym" || structure == "bip") preamble.directedness = Directedness::kUndirected;
  if (structure == "bip") preamble.bipartite = true;
}

}  // namespace

std::optional<std::string_view> guarded_breaks(std::string_view first_line) {
  if (contains(first_line, kGuardedWords)) return kCellBreaks;
  if (contains(first_line, "spreadsheet-safe")) return "";
  return std::nullopt;
}

Preamble read_preamble(Lines& lines, Reading& reading) {
  Preamble preamble;
  uint64_t says_undirected = 0;
  while (lines.next()) {
    const std::string_view line = lines.text();
    if (lines.number() <= reading.options().skip_lines || trim(line).empty()) continue;
    if (line.starts_with("sep=") && line.size() == 5) {  // Excel's hint
      preamble.delimiter = line.back();
      continue;
    }
    if (!begins_as_comment(line)) {
      lines.unread();
      break;
    }
    if (line.starts_with(kExportMark)) {
      preamble.exported = true;
      preamble.guarded_breaks = guarded_breaks(line);
      preamble.directedness =
          contains(line, "undirected") ? Directedness::kUndirected : Directedness::kDirected;
    } else if (line.starts_with('%') && preamble.directedness == Directedness::kUnstated) {
      read_konect_line(line, preamble);
    }
    if (contains(lower_case(line), "undirected")) says_undirected = lines.number();
    preamble.last_comment = line;
    preamble.last_comment_line = lines.number();
  }
  if (says_undirected > 0 && preamble.directedness == Directedness::kUnstated &&
      !reading.options().undirected.has_value()) {
    reading.note("the comment on line " + std::to_string(says_undirected) +
                 " says 'undirected'; if the edges go both ways, pass --undirected");
  }
  return preamble;
}

}  // namespace biwalk::import
