#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace biwalk::postgres {

// Which edge a row is. Columns go by their exact names.
struct Mapping {
  std::string source;
  std::string target;
  std::string weight = {};  // if empty, every row weighs 1
  std::string type = {};    // if empty, every row has `fixed_type`
  std::string fixed_type = {};
  std::string source_prefix = {};
  std::string target_prefix = {};

  bool operator==(const Mapping&) const = default;
};

struct FollowOptions {
  std::string conninfo;  // may hold a password, so it goes to libpq and nowhere else
  std::string table;     // as the user spelled it
  Mapping mapping;
  bool directed = true;
  bool allows_unlimited_log = false;  // which a slot keeps while its follower is stopped

  // Both are called on the follower's thread.
  std::function<void(const std::string& line)> log = [](const std::string&) {};
  // During a copy: what is being done to how many rows, and the share done if that is known.
  std::function<void(std::string_view action, uint64_t rows, std::optional<double> share)>
      progress = [](std::string_view, uint64_t, std::optional<double>) {};
};

}  // namespace biwalk::postgres
