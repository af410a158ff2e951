#include "plugin/import/reading.h"

#include <utility>

#include "plugin/import/io/text.h"

namespace biwalk::import {

void Reading::set_directedness(Directedness directedness) {
  if (std::exchange(directedness_, directedness) != directedness) {
    sink_.set_directedness(directedness);
  }
}

void Reading::expect_id_spaces(IdSpaces spaces) {
  if (!may_merge_ids(options_)) return;
  watches_ids_ = spaces.clash != IdSpaces::Clash::kNothing;
  if (watches_ids_) clashes_.expect(std::move(spaces));
}

void Reading::expect_columns(const Columns& columns) {
  report_.notes.insert(report_.notes.begin(), columns.summary);
  note_ignored("column", columns.ignored);
  for (const std::string& assumption : columns.assumptions) note(assumption);
  expect_id_spaces(columns.spaces);
}

void Reading::add_node(std::string_view name) {
  if (separates_ends()) {
    throw Refusal(
        "this file lists its nodes, and each may be at either end of an edge; give --source-prefix "
        "and --target-prefix the same text, or leave them out");
  }
  add_node_at_end(name, true);
}

void Reading::add_node_at_end(std::string_view name, bool is_source) {
  const std::string& prefix = is_source ? options_.source_prefix : options_.target_prefix;
  try {
    sink_.add_node(prefix.empty() ? name : prefixed(name, prefix, source_));
  } catch (const Error& error) {
    reject(error);
  }
}

void Reading::finish() {
  if (!watches_ids_) clashes_.expect({});
  clashes_.flush();
  require_no_clash();
  if (zero_weights_ > 0 && !zeros_expected_) {
    note(count_of(zero_weights_, "row") + " of weight 0 gave nodes but no edge; --unweighted " +
         "counts every row as 1");
  }
  if (kept_prefixes_ > 0)
    note("this is an export, so names that have a prefix did not get it again");
}

std::string_view Reading::prefixed(std::string_view name, const std::string& prefix,
                                   std::string& buffer) {
  const auto has = [&](const std::string& given) {
    return !given.empty() && name.starts_with(given);
  };
  // An undirected edge is exported from either end.
  if (is_export_ && (has(options_.source_prefix) || has(options_.target_prefix))) {
    ++kept_prefixes_;
    return name;
  }
  return buffer.assign(prefix) += name;
}

// No Refusal, which would be given the number of a line: the fault is the whole file's.
void Reading::require_no_clash() const {
  if (const std::optional<std::string>& name = clashes_.clashing_name()) {
    throw Error(ErrorCode::kBadRequest,
                report_.file + ": " + describe_clash(clashes_.spaces(), *name));
  }
}

void Reading::bad_row(uint64_t line, const BadRow& fault) {
  constexpr uint64_t kMostShown = 5;
  if (!options_.skip_bad_rows) {
    throw Refusal(std::string(fault.what()) + " (--skip-bad-rows leaves such rows out)", line);
  }
  if (++report_.bad_rows <= kMostShown) {
    note("skipped " + report_.file + ":" + std::to_string(line) + ": " + fault.what());
  }
}

void Reading::note(std::string text) {
  report_.notes.push_back(std::move(text));
}

void Reading::note_ignored(std::string_view noun, const std::vector<std::string>& names) {
  if (names.empty()) return;
  note("ignored " + std::string(noun) + (names.size() == 1 ? " " : "s ") + join(names) +
       " (--weight or --type can name one)");
}

void Reading::reject(const Error& error) {
  if (error.code() == ErrorCode::kBadRequest || error.code() == ErrorCode::kTooLarge) {
    throw BadRow(error.what());
  }
  throw Error(error);
}

}  // namespace biwalk::import
