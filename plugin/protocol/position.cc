#include "plugin/protocol/position.h"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <thread>

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {
namespace {

constexpr std::chrono::milliseconds kLookEvery{2};

}  // namespace

std::string position_text(uint64_t position) {
  char text[20];
  std::snprintf(text, sizeof text, "%X/%X", static_cast<unsigned>(position >> 32),
                static_cast<unsigned>(position));
  return text;
}

std::optional<uint64_t> parse_position(std::string_view text) {
  const size_t slash = text.find('/');
  if (slash == std::string_view::npos) return std::nullopt;
  const auto high = parse_as<uint32_t>(text.substr(0, slash), 16);
  const auto low = parse_as<uint32_t>(text.substr(slash + 1), 16);
  if (!high || !low) return std::nullopt;
  return uint64_t{*high} << 32 | *low;
}

Field wait_for_field(const std::optional<std::string>& wait_for) {
  return nullable({"wait_for", &wait_for,
                   "On a follower: wait for every commit before this position of the log"});
}

Field wait_limit_field(const double& timeout_ms) {
  return {"timeout_ms", &timeout_ms, "Give up on wait_for after this long; else after 30 s",
          kTimeout};
}

std::optional<std::string> require_position(const storage::Snapshot& snapshot,
                                            const std::optional<std::string>& wait_for) {
  const std::optional<storage::Origin>& origin = snapshot.summary().origin;
  if (wait_for) {
    const std::optional<uint64_t> position = parse_position(*wait_for);
    if (!position) {
      refuse(
          "'wait_for' must be a position as pg_current_wal_lsn() gives it, such as "
          "\"0/16B3748\", not " +
          quote(*wait_for));
    }
    if (!origin) refuse_any_wait(wait_for);
    if (!has_position(snapshot, *position)) throw position_error(snapshot, *position);
  }
  if (!origin) return std::nullopt;
  if (origin->position == 0) throw position_error(snapshot, 0);
  return position_text(origin->position);
}

void refuse_any_wait(const std::optional<std::string>& wait_for) {
  if (wait_for) refuse("'wait_for' needs a graph that follows a table, and this one does not");
}

Wait read_wait(const JsonValue& request, std::optional<double> max_timeout_ms) {
  using Kind = JsonValue::Kind;
  Wait wait;
  const JsonValue* position = request.kind == Kind::kObject ? request.find("wait_for") : nullptr;
  if (position == nullptr || position->kind != Kind::kString) return wait;
  if (const JsonValue* limit = request.find("timeout_ms")) {
    if ((limit->kind != Kind::kInteger && limit->kind != Kind::kReal) || limit->number() < 0) {
      return wait;
    }
    wait.timeout_ms = limit->number();
  }
  wait.position = parse_position(position->text());
  wait.timeout_ms = std::min(wait.longest_ms(), max_timeout_ms.value_or(kNoTimeout));
  return wait;
}

bool has_position(const storage::Snapshot& snapshot, uint64_t position) {
  const std::optional<storage::Origin>& origin = snapshot.summary().origin;
  return origin && !origin->outdated && origin->position >= std::max<uint64_t>(position, 1);
}

Error position_error(const storage::Snapshot& snapshot, uint64_t position) {
  const storage::Origin& origin = *snapshot.summary().origin;
  const std::string table = "the table " + origin.table;
  if (origin.position == 0) return {ErrorCode::kBusy, table + " has not been copied yet"};
  if (origin.outdated) return {ErrorCode::kBusy, table + " has to be copied again first"};
  return {ErrorCode::kBusy, "the graph has " + table + " up to " + position_text(origin.position) +
                                ", and not yet up to " + position_text(position)};
}

bool is_cancelled(const query::Resources& resources) {
  return (resources.cancel != nullptr && *resources.cancel) ||
         (resources.should_stop && resources.should_stop());
}

storage::Snapshot await_snapshot(const storage::Store& store, const Wait& wait,
                                 const query::Resources& resources) {
  if (!wait.position) return store.snapshot();
  for (const auto began = std::chrono::steady_clock::now();;) {
    storage::Snapshot snapshot = store.unchecked_snapshot();
    const std::chrono::duration<double, std::milli> waited =
        std::chrono::steady_clock::now() - began;
    const bool has_time = waited.count() < wait.longest_ms() && !is_cancelled(resources);
    if (!has_time || !snapshot.summary().origin || has_position(snapshot, *wait.position)) {
      return snapshot;
    }
    std::this_thread::sleep_for(kLookEvery);
  }
}

}  // namespace biwalk::protocol
