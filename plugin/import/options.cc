#include "plugin/import/options.h"

#include <algorithm>

#include "plugin/import/formats.h"
#include "plugin/import/text.h"

namespace biwalk::import {
namespace {

[[noreturn]] void refuse_option(const std::string& message) {
  throw Error(ErrorCode::kBadRequest, message);
}

}  // namespace

char parse_delimiter(std::string_view text) {
  if (is_one_of(text, {"tab", "\\t"})) return '\t';
  if (text == "space") return ' ';
  if (text == "comma") return ',';
  if (text == "semicolon") return ';';
  if (text == "pipe") return '|';
  const bool is_ascii = text.size() == 1 && text[0] != '\0' && (text[0] & 0x80) == 0;
  if (is_ascii && !contains("\"\r\n", text)) return text[0];
  refuse_option("--delimiter takes one ASCII character, 'tab' or 'space', not " + cite(text));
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
  if (options.delimiter) parse_delimiter({&*options.delimiter, 1});
  if (options.decimal_mark) parse_decimal_mark({&*options.decimal_mark, 1});
  if (!options.format.empty()) format_named(options.format);
  if (files.empty()) refuse_option("name at least one file to import");
  if (std::ranges::count(files, "-") > 1) refuse_option("standard input can be read only once");
}

}  // namespace biwalk::import
