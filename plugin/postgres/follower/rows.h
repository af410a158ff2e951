// From a table's rows to edges. The copy and the stream both come through here, and what a row
// becomes depends on that row alone, so deleting it takes away exactly what it added.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "biwalk/edit.h"
#include "plugin/postgres/follower/connection.h"
#include "plugin/postgres/follower/options.h"
#include "plugin/postgres/follower/transcoder.h"

namespace biwalk::postgres {

// Source, target, weight and type.
inline constexpr size_t kRoles = 4;
// In the server's encoding. Nothing for NULL, and for a role without a column.
using Cells = std::array<std::optional<std::string_view>, kRoles>;

// Empty for a role without one.
inline std::array<std::string, kRoles> columns_of(const Mapping& mapping) {
  return {mapping.source, mapping.target, mapping.weight, mapping.type};
}

class RowReader {
 public:
  enum class Outcome { kEdge, kNoEdge, kRejected };

  // `padded` tells the columns of type character(n).
  RowReader(const FollowOptions& options, std::array<bool, kRoles> padded, Connection& sql)
      : options_(options), padded_(padded), transcoder_(sql) {}

  // Fills in all of `edge` but its action, if the row is one.
  Outcome read(Cells cells, Edit& edge);
  // Logs the row that was last rejected, unless too many have been of late.
  void report_rejection();

 private:
  const FollowOptions& options_;
  std::array<bool, kRoles> padded_;
  Transcoder transcoder_;
  std::array<std::string, kRoles> converted_;
  std::string rejection_;
  unsigned reports_ = 0;
  Clock::time_point quiet_until_ = {};
};

}  // namespace biwalk::postgres
