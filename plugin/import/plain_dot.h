// Boost.Graph's reader knows DOT's scopes, defaults and fan-outs, but not all of its spelling: it
// rejects UTF-8 names and attributes without commas, drops a strict graph's loops, misses the nodes
// of edges inside a fan-out, recurses without limit and reports no lines. So it is given a plain
// copy of the file, in which every name is a number.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "plugin/import/dot_tokens.h"

namespace biwalk::import {

struct PlainDot {
  bool directed = false;
  bool strict = false;
  std::string text;             // always a digraph, and never strict
  std::vector<DotToken> names;  // by their numbers in `text`
};

// Throws Refusal.
PlainDot make_plain(std::string_view dot);

}  // namespace biwalk::import
