#include "plugin/import/options.h"

#include <algorithm>

#include "plugin/import/formats/formats.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

[[noreturn]] void refuse_option(const std::string& message) {
  throw Error(ErrorCode::kBadRequest, message);
}

}  // namespace

std::string parse_delimiter(std::string_view text) {
  constexpr size_t kMostBytes = 8;
  if (is_one_of(text, {"tab", "\\t"})) return "\t";
  if (text == "space") return " ";
  if (text == "comma") return ",";
  if (text == "semicolon") return ";";
  if (text == "pipe") return "|";
  // Padding is trimmed from cells in any case, so " | " splits as "|" does.
  const std::string_view marks = trim(text).empty() ? text.substr(0, 1) : trim(text);
  const bool is_word = marks.size() > 1 && std::ranges::all_of(marks, is_letter);
  if (!marks.empty() && marks.size() <= kMostBytes && !is_word && is_utf8(marks) &&
      marks.find_first_of(std::string_view("\"\r\n\0", 4)) == std::string_view::npos) {
    return std::string(marks);
  }
  refuse_option("--delimiter takes a few characters such as ';' or '::', 'tab' or 'space', not " +
                cite(text));
}

std::string given_delimiter(const ImportOptions& options) {
  return options.delimiter_text.empty() ? "" : parse_delimiter(options.delimiter_text);
}

char parse_decimal_mark(std::string_view text) {
  if (is_one_of(text, {"point", "."})) return '.';
  if (is_one_of(text, {"comma", ","})) return ',';
  refuse_option("--decimal takes 'point' or 'comma', not " + cite(text));
}

void require_valid(std::span<const std::string> files, const ImportOptions& options) {
  if (!options.weight.empty() && options.unweighted) {
    refuse_option("--weight and --unweighted cannot be used together");
  }
  if (!options.type.empty() && options.as_type) {
    refuse_option("--type and --as-type cannot be used together");
  }
  if (options.same_nodes && options.source_prefix != options.target_prefix) {
    refuse_option("--same-nodes and two different prefixes cannot be used together");
  }
  if (!is_utf8(options.source_prefix) || !is_utf8(options.target_prefix)) {
    refuse_option("--source-prefix and --target-prefix take UTF-8");
  }
  given_delimiter(options);
  if (options.decimal_mark) parse_decimal_mark({&*options.decimal_mark, 1});
  if (!options.format.empty()) format_named(options.format);
  if (files.empty()) refuse_option("name at least one file to import");
  if (std::ranges::count(files, "-") > 1) refuse_option("standard input can be read only once");
}

}  // namespace biwalk::import
