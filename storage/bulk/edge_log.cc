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
  spilled_.push_back({file_.append<Ends>(last_.ends), file_.append<double>(last_.weights),
                      file_.append<TypeId>(last_.types)});
  last_.ends.clear();
  last_.weights.clear();
  last_.types.clear();
}

void EdgeLog::read(const std::function<void(const Block&)>& visit) const {
  Block block;
  std::vector<char> buffer;
  for (const Spilled& spilled : spilled_) {
    file_.read(spilled.ends, block.ends, buffer);
    file_.read(spilled.weights, block.weights, buffer);
    file_.read(spilled.types, block.types, buffer);
    visit(block);
  }
  visit(last_);
}

}  // namespace biwalk::storage
