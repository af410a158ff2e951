#include "plugin/postgres/follower/rows.h"

#include "biwalk/error.h"
#include "storage/rules.h"
#include "storage/text.h"

namespace biwalk::postgres {
namespace {

// No number of rows at this weight can overflow a sum.
constexpr double kHeaviestRow = 1e280;
constexpr unsigned kReportsAtOnce = 10;
constexpr std::chrono::seconds kPauseBetweenReports{10};

double read_weight(const std::optional<std::string_view>& cell) {
  const std::optional<double> weight = cell ? parse_as<double>(*cell) : std::nullopt;
  if (!weight) {
    throw Error(ErrorCode::kBadRequest, "the weight " + (cell ? quote(*cell, 40) : "NULL") +
                                            " is not a number that a double holds");
  }
  storage::require_weight(*weight);
  if (*weight <= kHeaviestRow) return *weight;
  throw Error(ErrorCode::kTooLarge, "the weight " + number_text(*weight) + " is above 1e280");
}

}  // namespace

RowReader::Outcome RowReader::read(Cells cells, Edit& edge) {
  for (size_t role = 0; role < kRoles; ++role) {
    std::optional<std::string_view>& cell = cells[role];
    if (padded_[role] && cell) cell = cell->substr(0, cell->find_last_not_of(' ') + 1);
    if (cell) cell = transcoder_.to_utf8(*cell, converted_[role]);
  }
  const auto& [source, target, weight, type] = cells;
  if (!source || !target) return Outcome::kNoEdge;
  const Mapping& mapping = options_.mapping;
  edge.source.assign(mapping.source_prefix).append(*source);
  edge.target.assign(mapping.target_prefix).append(*target);
  edge.type = type.value_or(mapping.fixed_type);
  try {
    edge.weight = mapping.weight.empty() ? 1 : read_weight(weight);
    storage::require_node_name(edge.source);
    storage::require_node_name(edge.target);
    storage::require_type_name(edge.type);
  } catch (const Error& error) {
    rejection_ = "the row from " + quote(*source, 40) + " to " + quote(*target, 40) +
                 " is left out: " + error.what();
    return Outcome::kRejected;
  }
  return edge.weight == 0 ? Outcome::kNoEdge : Outcome::kEdge;
}

void RowReader::report_rejection() {
  if (Clock::now() < quiet_until_) return;
  if (++reports_ < kReportsAtOnce) return options_.log(rejection_);
  quiet_until_ = Clock::now() + kPauseBetweenReports;
  options_.log(rejection_ + " (not every such row is logged; /metrics counts them all)");
}

}  // namespace biwalk::postgres
