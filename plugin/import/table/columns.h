// The one place that decides what the columns of a table mean: of a file, of an Arrow stream, or of
// a DataFrame or named rows in Python.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "biwalk/import.h"
#include "plugin/import/table/id_spaces.h"
#include "plugin/import/table/rows.h"

namespace biwalk::import {

struct Table {
  std::vector<std::string> names = {};  // empty without a header
  SampleRows rows = {};
  bool whole = false;       // it has no other rows
  bool positional = false;  // the names are a remark on rows whose third cell may be the weight
  bool exported = false;    // written by biwalk, so every row means just what it says
  bool one_kind = false;    // the file says that both ends number the same nodes
  bool splits_at_blanks = false;
};

// What each column holds, counted from 0.
struct Columns {
  size_t source = 0;
  size_t target = 1;
  std::optional<size_t> weight = {};
  std::optional<size_t> type = {};
  std::optional<size_t> directedness = {};  // Gephi's Type
  size_t width = 2;                         // a row with more cells than this is bad
  IdSpaces spaces = {};

  // For the user: the choice, the columns that it leaves out, and what it rests on.
  std::string summary = {};
  std::vector<std::string> ignored = {};
  std::vector<std::string> assumptions = {};
};

// Follows the options, then the names, then the look of the rows. Throws Refusal where a choice
// would be a guess.
Columns choose_columns(const Table& table, const ImportOptions& options);

}  // namespace biwalk::import
