// Where no name or option says which columns are the ends, the first two are taken: provided that
// each could be an end, and that no other two have as good a claim.
#pragma once

#include <cstddef>
#include <vector>

#include "plugin/import/table/column_names.h"
#include "plugin/import/table/evidence.h"

namespace biwalk::import {

struct Candidates {
  const Evidence& evidence;
  Names names;                  // empty without a header
  std::vector<size_t> columns;  // those that no other role has taken
  bool splits_at_blanks = false;
  bool third_is_weight = false;  // if the first two are the ends
};

// Whether the header names the second as the relation between its two neighbours.
bool heads_triples(const Candidates& candidates);

// Throws a Refusal that shows the first rows, and the options for each way to read them.
void require_first_two_as_ends(const Candidates& candidates);

}  // namespace biwalk::import
