// The JSON protocol, which every front end shares.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "biwalk/error.h"
#include "plugin/query/query.h"
#include "storage/store.h"

namespace biwalk::protocol {

inline constexpr size_t kMaxRequestBytes = size_t{64} << 20;

// What the front end, not the request, decides.
struct Context {
  query::Resources resources = {};
  std::optional<double> max_timeout_ms = {};  // a query that takes longer is a `timeout`
  std::string op = {};        // if set, the request may leave `op` out but not contradict it
  bool takes_pieces = false;  // whether it can send a long reply as that is written
};

struct Reply {
  std::string json;  // one line
  std::optional<ErrorCode> error;
  // If there are any, their texts make up the line in place of `json`. They read no store.
  std::vector<std::function<std::string()>> pieces = {};
};

// Answers one request. Every failure comes back as an error reply.
Reply handle(const storage::Store& store, std::string_view request, const Context& context = {});
// The same on one fixed version, where `update` is a `bad_request`.
Reply handle(const storage::Snapshot& snapshot, std::string_view request,
             const Context& context = {});

Reply error_reply(const Error& error);
// For a front end that has codes of its own.
std::string error_json(std::string_view code, std::string_view message);

}  // namespace biwalk::protocol
