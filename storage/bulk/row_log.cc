#include "storage/bulk/row_log.h"

#include <utility>

#include "storage/rules.h"

namespace biwalk::storage {

RowLog::RowBatch::RowBatch() : text(kBatchBytes + 2 * kMaxNameBytes) {}

inline std::string_view RowLog::RowBatch::add_name(std::string_view name) {
  char* const copy = &text[bytes];
  name.copy(copy, name.size());
  bytes += name.size();
  sizes.push_back(static_cast<uint16_t>(name.size()));
  return {copy, name.size()};
}

void RowLog::add(std::string_view source, std::string_view target, double weight, TypeId type) {
  const bool new_source = source != filling_.last_source;
  if (new_source) filling_.last_source = filling_.add_name(source);
  filling_.add_name(target);
  filling_.rows.push_back({weight, type, new_source});
  if (filling_.bytes < kBatchBytes && filling_.rows.size() < kBatchRows) return;
  wait();
  std::swap(filling_, handed_over_);
  logging_ = std::async(std::launch::async | std::launch::deferred, [this] { log(handed_over_); });
}

void RowLog::flush() {
  wait();
  log(filling_);
}

void RowLog::wait() {
  if (logging_.valid()) logging_.get();
}

void RowLog::log(RowBatch& batch) {
  const NodeId* number = names_.number(batch.text.data(), batch.sizes).data();
  NodeId source = 0;
  for (const Row& row : batch.rows) {
    if (row.new_source) source = *number++;
    const NodeId target = *number++;
    if (row.weight != 0) edges_.add(source, target, row.weight, row.type);
  }
  batch.bytes = 0;
  batch.sizes.clear();
  batch.rows.clear();
  batch.last_source = {};
}

}  // namespace biwalk::storage
