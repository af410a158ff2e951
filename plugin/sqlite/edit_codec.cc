#include "plugin/sqlite/edit_codec.h"

#include <bit>
#include <cstdint>

#include "biwalk/error.h"

namespace biwalk::sqlite {
namespace {

// The first byte of an edit holds its action's place in this table, and two flags.
constexpr Edit::Action kActions[] = {Edit::Action::kAdd, Edit::Action::kSet, Edit::Action::kRemove,
                                     Edit::Action::kRemoveNode};
constexpr uint64_t kHasWeight = 4;
constexpr uint64_t kHasType = 8;
constexpr size_t kLengthBytes = 2;

void append_integer(std::string& bytes, uint64_t value, size_t width) {
  for (size_t i = 0; i < width; ++i) bytes.push_back(static_cast<char>(value >> (8 * i)));
}

void append_name(std::string& bytes, const std::string& name) {
  append_integer(bytes, name.size(), kLengthBytes);
  bytes += name;
}

[[noreturn]] void refuse() {
  throw Error(ErrorCode::kStorage, "the outbox is damaged, or a newer biwalk wrote it");
}

std::string_view take(std::string_view& bytes, size_t count) {
  if (bytes.size() < count) refuse();
  const std::string_view taken = bytes.substr(0, count);
  bytes.remove_prefix(count);
  return taken;
}

uint64_t take_integer(std::string_view& bytes, size_t width) {
  const std::string_view digits = take(bytes, width);
  uint64_t value = 0;
  for (size_t i = 0; i < width; ++i) value |= uint64_t{static_cast<uint8_t>(digits[i])} << (8 * i);
  return value;
}

std::string_view take_name(std::string_view& bytes) {
  return take(bytes, take_integer(bytes, kLengthBytes));
}

}  // namespace

void append_edit(std::string& bytes, const Edit& edit) {
  uint64_t tag = 0;
  while (kActions[tag] != edit.action) ++tag;
  if (edit.weight != 1) tag |= kHasWeight;
  if (!edit.type.empty()) tag |= kHasType;
  append_integer(bytes, tag, 1);
  append_name(bytes, edit.source);
  append_name(bytes, edit.target);
  if (tag & kHasWeight) append_integer(bytes, std::bit_cast<uint64_t>(edit.weight), sizeof(double));
  if (tag & kHasType) append_name(bytes, edit.type);
}

void decode_edits(std::string_view bytes, std::vector<Edit>& edits) {
  while (!bytes.empty()) {
    const uint64_t tag = take_integer(bytes, 1);
    const uint64_t action = tag & ~(kHasWeight | kHasType);
    if (action >= std::size(kActions)) refuse();
    Edit& edit = edits.emplace_back();
    edit.action = kActions[action];
    edit.source = take_name(bytes);
    edit.target = take_name(bytes);
    if (tag & kHasWeight) edit.weight = std::bit_cast<double>(take_integer(bytes, sizeof(double)));
    if (tag & kHasType) edit.type = take_name(bytes);
  }
}

std::string edge_key(const Edit& edit, bool directed) {
  const bool turned = !directed && edit.target < edit.source;
  std::string key;
  append_edit(key, {Edit::Action::kRemove, turned ? edit.target : edit.source,
                    turned ? edit.source : edit.target, 1, edit.type});
  return key;
}

}  // namespace biwalk::sqlite
