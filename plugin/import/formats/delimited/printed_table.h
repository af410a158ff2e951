// Tables as a database's shell, a data frame or a text's markup shows them to people.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "plugin/import/formats/delimited/cells.h"

namespace biwalk::import {

// A line of dashes, as under the header.
bool is_rule(const std::vector<Cell>& cells, const Dialect& dialect);
// The number in a line such as "(16 rows)"; nothing for any other.
std::optional<uint64_t> row_count_in(std::string_view line, const Dialect& dialect);
// Another line that may stand below a table, such as the time that the query took.
bool is_footer(std::string_view line);

// Throws Refusal for a printout that is not read, or that lacks some of its rows.
void refuse_printed_tables(std::string_view head);

}  // namespace biwalk::import
