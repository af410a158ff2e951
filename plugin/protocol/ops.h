// The table of ops, for whoever chooses one by its name or lists them all.
#pragma once

#include <span>
#include <string_view>

#include "plugin/protocol/json_document.h"
#include "plugin/protocol/protocol.h"
#include "plugin/protocol/schema.h"

namespace biwalk::protocol {

struct Op {
  enum class Kind { kQuery, kLookup, kUpdate };
  template <class Graph>
  using Answer = Reply (*)(const Graph&, const JsonValue& request, const Context&);

  std::string_view name;
  std::string_view help;
  Kind kind;
  std::span<const Field> fields;  // of a new request; all but `op` itself
  Schema (*reply)() = nullptr;
  Answer<storage::Snapshot> on_snapshot = nullptr;
  Answer<storage::Store> on_store = nullptr;  // in its place, for kUpdate
};

std::span<const Op> ops();
const Op* find_op(std::string_view name);  // null if there is none

}  // namespace biwalk::protocol
