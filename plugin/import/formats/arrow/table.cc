#include "plugin/import/formats/arrow/table.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <system_error>

#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

// Gives the cells of one role as names, in which an integer stands for its digits.
class NameReader {
 public:
  explicit NameReader(const char* role) : role_(role) {}

  // Empty for null. It lasts until the next call.
  std::string_view read(const ArrowColumn& column, int64_t row) {
    const ArrowColumn::Value value = column.at(row);
    if (const auto* integer = std::get_if<int64_t>(&value)) return digits_of(*integer);
    if (const auto* text = std::get_if<std::string_view>(&value)) return *text;
    if (const auto* large = std::get_if<uint64_t>(&value)) return digits_of(*large);
    const auto* real = std::get_if<double>(&value);
    if (real == nullptr || std::isnan(*real)) return "";
    if (*real == std::floor(*real) && !column.is_rounded(*real)) {
      return digits_of(static_cast<int64_t>(*real));
    }
    throw BadRow(std::string("the ") + role_ + " " + number_text(*real) +
                 " is a float that names no one integer; read the ids as integers or strings");
  }

  std::string_view read_node(const ArrowColumn& column, int64_t row) {
    const std::string_view name = read(column, row);
    if (name.empty()) throw BadRow(std::string("the ") + role_ + " is null or empty");
    return name;
  }

 private:
  std::string_view digits_of(auto integer) {
    return {room_.data(), std::to_chars(room_.data(), room_.data() + room_.size(), integer).ptr};
  }

  const char* role_;
  std::array<char, 24> room_ = {};
};

double weight_at(const ArrowColumn& column, int64_t row, WeightReader& texts) {
  const ArrowColumn::Value value = column.at(row);
  if (const auto* text = std::get_if<std::string_view>(&value)) return texts.read(*text);
  double weight = NAN;
  if (const auto* real = std::get_if<double>(&value)) weight = *real;
  if (const auto* integer = std::get_if<int64_t>(&value)) weight = static_cast<double>(*integer);
  if (const auto* large = std::get_if<uint64_t>(&value)) weight = static_cast<double>(*large);
  if (weight > 0 && std::isnormal(weight)) return weight;
  if (std::isnan(weight))
    throw BadRow("the weight is null or NaN; --unweighted ignores the weights");
  return require_weight(weight, number_text(weight));
}

}  // namespace

ArrowTable::ArrowTable(ArrowArrayStream& stream) : stream_(stream) {
  constexpr size_t kMostColumnsSampled = 64;
  if (stream_.value.release == nullptr) throw Refusal("the Arrow stream has been read already");
  require_success(stream_.value.get_schema(&stream_.value, &schema_.value));
  if (std::string_view(schema_.value.format) != "+s") {
    throw Refusal("the Arrow stream is one column, not a table with a source and a target");
  }
  for (int64_t index = 0; index < schema_.value.n_children; ++index) {
    const char* const name = schema_.value.children[index]->name;
    names_.emplace_back(name == nullptr ? "" : name);
  }
  while (sample_.size() < kSampleRows && fetch()) {
    const ArrowArray& batch = batches_.back().value;
    const size_t first = sample_.size();
    sample_.resize(std::min(kSampleRows, first + static_cast<size_t>(batch.length)));
    for (size_t index = 0; index < std::min(names_.size(), kMostColumnsSampled); ++index) {
      const ArrowColumn cells(*schema_.value.children[index], *batch.children[index], batch.offset);
      for (size_t row = first; row < sample_.size(); ++row) {
        sample_[row].cells.push_back(cells.shown(static_cast<int64_t>(row - first)));
      }
    }
  }
}

void ArrowTable::require_success(int status) {
  if (status == 0) return;
  const char* const cause = stream_.value.get_last_error(&stream_.value);
  throw Refusal("the Arrow stream failed: " +
                (cause != nullptr ? cause : std::generic_category().message(status)));
}

bool ArrowTable::fetch() {
  if (ended_) return false;
  Batch batch;
  require_success(stream_.value.get_next(&stream_.value, &batch.value));
  ended_ = batch.value.release == nullptr;
  if (!ended_) batches_.push_back(std::move(batch));
  return !ended_;
}

const std::deque<ArrowTable::Batch>& ArrowTable::all_batches() {
  while (fetch()) {
  }
  return batches_;
}

ArrowColumn ArrowTable::column(const Batch& batch, size_t index) const {
  const std::string& name = names_.at(index);
  ArrowColumn cells(*schema_.value.children[index], *batch.value.children[index],
                    batch.value.offset);
  cells.require_plain(name);
  return cells;
}

void ArrowTable::read_edges(Reading& reading) {
  if (names_.size() < 2) throw Refusal("the table needs columns for the source and the target");
  const Columns columns = choose_columns({names_, sample_, is_whole()}, reading.options());
  reading.expect_columns(columns);
  if (!columns.directedness) reading.set_directedness(Directedness::kUnstated);
  NameReader sources("source");
  NameReader targets("target");
  NameReader types("type");
  WeightReader texts('.');
  for (; !batches_.empty() || fetch(); batches_.pop_front()) {
    const Batch& batch = batches_.front();
    const auto optional_column = [&](std::optional<size_t> index) {
      return index ? std::optional(column(batch, *index)) : std::nullopt;
    };
    const ArrowColumn source = column(batch, columns.source);
    const ArrowColumn target = column(batch, columns.target);
    const std::optional<ArrowColumn> weight = optional_column(columns.weight);
    const std::optional<ArrowColumn> type = optional_column(columns.type);
    const std::optional<ArrowColumn> direction = optional_column(columns.directedness);
    for (int64_t row = 0; row < batch.value.length; ++row) {
      try {
        if (direction) reading.set_directedness(require_directedness(types.read(*direction, row)));
        reading.add_edge(sources.read_node(source, row), targets.read_node(target, row),
                         weight ? weight_at(*weight, row, texts) : 1,
                         type ? types.read(*type, row) : "");
      } catch (const BadRow& fault) {
        throw Refusal("row " + std::to_string(reading.report().rows) + ": " + fault.what());
      }
    }
  }
  reading.finish();
}

}  // namespace biwalk::import
