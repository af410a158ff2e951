// The table of formats. To add one, define a Format in a file of its own and list it in formats.cc.
#pragma once

#include <string>
#include <string_view>

#include "plugin/import/io/encoding.h"
#include "plugin/import/reading.h"

namespace biwalk::import {

// The start of a file, in the forms by which formats are recognised.
struct Head {
  explicit Head(std::string_view start);
  bool is_xml() const;

  std::string_view text;
  std::string lower;  // trimmed, and in lower case
  std::string body;   // `lower`, from its first line that is no comment
};

struct Format {
  // The options that only some formats have a use for.
  enum Takes : unsigned {
    kDialect = 1,
    kEnds = 2,
    kLines = 4,
    kAttributes = 8,
    kNames = 16,
    kAlsoTable = 32,  // given --source or --target, it is read as delimited text
  };

  std::string_view names;    // for --format, with spaces between; the help shows the first
  std::string_view endings;  // of a file's name; they count if no format recognises its head
  unsigned takes;
  bool (*recognises)(const Head& head);
  // Throws Refusal, and gives `reading` its bad rows.
  void (*read)(Stream& text, Reading& reading);
};

// "a, b or c".
std::string format_names();
// Throws `bad_request`.
const Format& format_named(std::string_view name);

// Throws Refusal, with a hint on converting it, if a file that begins with these bytes is an
// archive, a workbook or the like.
void refuse_binary(std::string_view bytes);
// By the start of the text, or else by the file's name. Throws Refusal for a format that is known
// but not read.
const Format& detect_format(std::string_view start, std::string_view file_name);

}  // namespace biwalk::import
