// One reader for each format. Each throws Refusal, and gives `reading` its bad rows.
#pragma once

#include "plugin/import/encoding.h"
#include "plugin/import/reading.h"

namespace biwalk::import {

// The names of a bipartite graph's nodes begin with these, where both sides count from 1.
inline constexpr std::string_view kRowPrefix = "row:";
inline constexpr std::string_view kColumnPrefix = "col:";

void read_delimited(Text& text, Reading& reading);
void read_json_lines(Text& text, Reading& reading);
void read_matrix_market(Text& text, Reading& reading);
void read_dot(Text& text, Reading& reading);
void read_graphml(Text& text, Reading& reading);

// Runs `read_row`, and gives what goes wrong in it the number of its line.
template <typename ReadRow>
void at_line(uint64_t line, Reading& reading, ReadRow read_row) {
  try {
    read_row();
  } catch (const BadRow& fault) {
    reading.bad_row(line, fault);
  } catch (Refusal& refusal) {
    if (refusal.line == 0) refusal.line = line;
    throw;
  }
}

}  // namespace biwalk::import
