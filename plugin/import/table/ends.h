// Where no name or flag says which columns are the ends, the first two are taken, provided that
// nothing speaks against them and that no other two fit as well.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "plugin/import/table/evidence.h"

namespace biwalk::import {

struct Table {
  const Evidence& evidence;
  std::span<const std::string> names;  // empty without a header
  size_t first = 0;                    // the first column that may hold data
  size_t width = 0;
  std::function<bool(size_t)> is_taken;  // by the weight or the type
};

// "column 2", or its name in quotes.
std::string column_label(std::span<const std::string> names, size_t column);

// Whether the header names the second column as the relation between its two neighbours.
bool heads_triples(const Table& table);

// Throws a Refusal that shows each reading of the first row, with the flags that choose it.
void require_first_two_as_ends(const Table& table);

}  // namespace biwalk::import
