#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "plugin/import/io/lines.h"

namespace biwalk::import {

struct Cell {
  std::string_view text;
  char quote = 0;  // the one that it stood in, if any
};

struct Dialect {
  std::string delimiter = ",";  // a space stands for any run of spaces and tabs
  bool dictionaries = false;    // rows end in a Python dictionary, as NetworkX writes them
  bool single_quotes = false;   // they enclose a cell as double ones do
  bool backslashes = false;     // one escapes a quote, the delimiter or another

  bool splits_at_blanks() const { return delimiter == " "; }
};

// Where the first dictionary after a cell begins, or npos.
size_t find_dictionary(std::string_view line);
// The size of the list or dictionary that `text` begins with, or npos if it is not closed.
size_t bracketed_size(std::string_view text);

// Splits rows into cells, without their padding and quotes. Empty cells at the end are dropped.
class CellSplitter {
 public:
  explicit CellSplitter(Dialect dialect) : dialect_(std::move(dialect)) {}

  // False if the row ends inside quotes or a dictionary. Throws BadRow.
  bool split(std::string_view row);
  // Splits the current line, with as many more as its quotes span. After a BadRow, `lines` holds
  // the first line only, so that a stray quote costs one row.
  void split(Lines& lines);

  // Both last until the next split, or until the row's text goes.
  const std::vector<Cell>& cells() const { return cells_; }
  std::string_view dictionary() const { return dictionary_; }
  // With the empty cells at the end.
  size_t width() const { return width_; }

 private:
  bool ends_cell(std::string_view rest) const;
  void skip_padding(std::string_view& rest) const;
  bool take_bracketed(std::string_view& rest);
  void take_plain(std::string_view& rest);
  bool take_quoted(std::string_view& rest, bool backslashes);
  std::string_view unescape(std::string_view text, char quote, bool backslashes);
  bool extend_row(Lines& lines) const;

  Dialect dialect_;
  std::vector<Cell> cells_;
  std::string_view dictionary_;
  size_t width_ = 0;
  char open_quote_ = 0;  // 0 if it is the dictionary that is open
  std::string unescaped_;
};

}  // namespace biwalk::import
