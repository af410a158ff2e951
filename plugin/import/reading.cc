#include "plugin/import/reading.h"

#include <utility>

#include "plugin/import/text.h"

namespace biwalk::import {

void Reading::set_directedness(Directedness directedness) {
  if (std::exchange(directedness_, directedness) != directedness) {
    sink_.set_directedness(directedness);
  }
}

void Reading::add_node(std::string_view name) {
  try {
    sink_.add_node(source_.assign(options_.source_prefix) += name);
  } catch (const Error& error) {
    reject(error);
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
