// `position` and `wait_for`: where in its table's log a follower's graph is, and has to be.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "biwalk/error.h"
#include "plugin/protocol/fields.h"
#include "plugin/protocol/json_document.h"
#include "plugin/query/query.h"
#include "storage/store.h"

namespace biwalk::protocol {

// PostgreSQL's spelling, such as "0/16B3748".
std::string position_text(uint64_t position);
std::optional<uint64_t> parse_position(std::string_view text);

Field wait_for_field(const std::optional<std::string>& wait_for);
Field wait_limit_field(const double& timeout_ms);  // of a look-up, which has no other use for it

// The `position` of a reply about this version. Throws `busy` unless it is a whole copy with every
// commit before `wait_for`.
std::optional<std::string> require_position(const storage::Snapshot& snapshot,
                                            const std::optional<std::string>& wait_for);

// For a graph that follows no table.
void refuse_any_wait(const std::optional<std::string>& wait_for);

struct Wait {
  std::optional<uint64_t> position = {};
  double timeout_ms = kNoTimeout;

  // A position may never come, so a wait ends even where the request sets no limit.
  double longest_ms() const { return timeout_ms == kNoTimeout ? 30'000 : timeout_ms; }
};

// These pass over a bad value, which the request's own validation then refuses.
Wait read_wait(const JsonValue& request, std::optional<double> max_timeout_ms = {});
template <class Request>
Wait wait_of(const Request& request) {
  Wait wait = {request.wait_for ? parse_position(*request.wait_for) : std::nullopt};
  if constexpr (requires { request.accuracy; }) {
    wait.timeout_ms = request.accuracy.timeout_ms;
  } else {
    wait.timeout_ms = request.timeout_ms;
  }
  return wait;
}

bool has_position(const storage::Snapshot& snapshot, uint64_t position);
// The `busy` for a version that lacks the position.
Error position_error(const storage::Snapshot& snapshot, uint64_t position);

// For work outside the operator, which asks for itself.
bool is_cancelled(const query::Resources& resources);

// The first version that has the position or, once the time is up, the newest.
storage::Snapshot await_snapshot(const storage::Store& store, const Wait& wait,
                                 const query::Resources& resources = {});

}  // namespace biwalk::protocol
