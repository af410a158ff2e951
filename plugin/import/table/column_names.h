// What the names of columns, keys and attributes mean.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/import/edge_sink.h"

namespace biwalk::import {

inline constexpr const char* kNameTheEnds = "name the columns with --source and --target";

using Names = std::span<const std::string>;

// Lower-case letters and digits, without a remark in brackets or a neo4j data type.
std::string plain_name(std::string_view name);

bool names_weight(std::string_view name);
bool names_type(std::string_view name);
// Whether an attribute is the one that `flag` names or, without the flag, that `by_default` knows.
bool is_chosen(std::string_view name, const std::string& flag,
               bool (*by_default)(std::string_view));

// Whether there are no names but those that pandas, pyarrow, DuckDB or Polars makes up.
bool are_placeholders(Names names);
// "column 2", or its name in quotes.
std::string column_label(Names names, size_t column);

// The meaning of Gephi's values in a Type column; kUnstated for any other value.
Directedness directedness_of(std::string_view value);
// Throws BadRow for any other value but the empty one.
Directedness require_directedness(std::string_view value);

struct NamedEnds {
  std::optional<size_t> source;
  std::optional<size_t> target;
  bool certain = false;   // both have names that data would hardly hold
  bool repeated = false;  // a later column has the name of one of them
};

NamedEnds find_ends(Names names);

// The columns that are called `wanted`: exactly or, failing that, in any letter case.
std::vector<size_t> find_named(Names names, std::string_view wanted);

}  // namespace biwalk::import
