#include "storage/bulk/edge_log.h"

namespace biwalk::storage {
namespace {

constexpr size_t kBlockEdges = size_t{1} << 16;

// A column stays empty for as long as it would hold only `usual`.
template <typename Value>
void append(std::vector<Value>& column, size_t row, Value value, Value usual) {
  if (column.empty() && value == usual) return;
  column.resize(row, usual);
  column.push_back(value);
}

}  // namespace

void EdgeLog::add(NodeId source, NodeId target, double weight, TypeId type) {
  if (last_.ends.size() == kBlockEdges) spill();
  plain_ = plain_ && weight == 1 && type == 0;
  if (!plain_) {
    append(last_.weights, last_.ends.size(), weight, 1.0);
    append(last_.types, last_.ends.size(), type, TypeId{0});
  }
  last_.ends.push_back({source, target});
  ++size_;
}

void EdgeLog::spill() {
  if (!file_.is_open()) file_ = File::temporary(folder_);
  spilled_.push_back({!last_.weights.empty(), !last_.types.empty()});
  const auto write = [&](auto& column) {
    const size_t bytes = std::span(column).size_bytes();
    file_.write(file_bytes_, column.data(), bytes);
    file_bytes_ += bytes;
    column.clear();
  };
  write(last_.ends);
  write(last_.weights);
  write(last_.types);
}

void EdgeLog::read(const std::function<void(const Block&)>& visit) const {
  Block block;
  uint64_t offset = 0;
  const auto read_column = [&](auto& column, bool present) {
    column.resize(present ? kBlockEdges : 0);
    const size_t bytes = std::span(column).size_bytes();
    file_.read(offset, column.data(), bytes);
    offset += bytes;
  };
  for (const Spilled& spilled : spilled_) {
    read_column(block.ends, true);
    read_column(block.weights, spilled.weighted);
    read_column(block.types, spilled.typed);
    visit(block);
  }
  visit(last_);
}

}  // namespace biwalk::storage
