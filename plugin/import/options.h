#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace biwalk::import {

enum class Format { kDelimited, kJsonLines, kMatrixMarket, kDot, kGraphml };

enum class Directedness { kUnstated, kDirected, kUndirected };

// What the user has settled. Whatever is left empty is detected.
struct Options {
  // Each is a column's name or its number from 1, or the name of an attribute.
  std::string source = {};
  std::string target = {};
  std::string weight = {};
  std::string type = {};
  std::string names = {};  // the node attribute that holds the names

  Directedness directedness = Directedness::kUnstated;
  bool unweighted = false;
  std::optional<std::string> as_type = {};
  std::optional<bool> header = {};
  std::optional<char> delimiter = {};  // a space stands for any run of spaces and tabs
  std::optional<char> decimal_mark = {};
  std::string encoding = {};
  std::optional<Format> format = {};
  uint64_t skip_lines = 0;
  bool skip_bad_rows = false;
};

}  // namespace biwalk::import
