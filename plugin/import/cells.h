#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "plugin/import/encoding.h"
#include "plugin/import/lines.h"

namespace biwalk::import {

struct Cell {
  std::string_view text;
  bool quoted = false;
};

struct Dialect {
  std::string delimiter = ",";  // a space stands for any run of spaces and tabs
  bool dictionaries = false;    // rows end in a Python dictionary, as NetworkX writes them
};

// Where the dictionary that ends `line` begins, or npos.
size_t find_dictionary(std::string_view line);

// Splits rows into cells, without their padding and quotes. Empty cells at the end are dropped.
class CellSplitter {
 public:
  explicit CellSplitter(Dialect dialect) : dialect_(std::move(dialect)) {}

  // False if the row ends inside quotes. Throws BadRow.
  bool split(std::string_view row);
  // Splits the current line, with as many more as its quotes span. After a BadRow, `lines` holds
  // the first line only, so that a stray quote costs one row.
  void split(Lines& lines, Text& text);

  // Both last until the next split, or until the row's text goes.
  const std::vector<Cell>& cells() const { return cells_; }
  std::string_view dictionary() const { return dictionary_; }

 private:
  bool ends_cell(std::string_view rest) const;
  void skip_padding(std::string_view& rest) const;
  void take_plain(std::string_view& rest);
  bool take_quoted(std::string_view& rest);

  Dialect dialect_;
  std::vector<Cell> cells_;
  std::string_view dictionary_;
  std::string unquoted_;
};

}  // namespace biwalk::import
