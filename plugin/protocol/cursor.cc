#include "plugin/protocol/cursor.h"

#include <array>
#include <cstring>

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {
namespace {

constexpr char kNameTag = 'n';
constexpr char kEdgeTag = 'e';

using EdgePosition = std::array<uint32_t, 4>;  // node, type, direction, neighbour

[[noreturn]] void refuse_cursor() {
  refuse("'after' is not a cursor of this listing; pass the 'next' of the page before");
}

std::string encode(char tag, std::string_view bytes) {
  std::string cursor(1, tag);
  for (const char byte : bytes) cursor += {kHexDigits[(byte >> 4) & 15], kHexDigits[byte & 15]};
  return cursor;
}

std::string decode(char tag, std::string_view cursor) {
  if (!cursor.starts_with(tag) || cursor.size() < 3 || cursor.size() % 2 == 0) refuse_cursor();
  std::string bytes;
  for (size_t index = 1; index < cursor.size(); index += 2) {
    const size_t high = kHexDigits.find(cursor[index]);
    const size_t low = kHexDigits.find(cursor[index + 1]);
    if (high == std::string_view::npos || low == std::string_view::npos) refuse_cursor();
    bytes += static_cast<char>(high << 4 | low);
  }
  return bytes;
}

}  // namespace

std::string name_cursor(std::string_view last_name) {
  return encode(kNameTag, last_name);
}

std::string read_name_cursor(std::string_view cursor) {
  return decode(kNameTag, cursor);
}

std::string edge_cursor(storage::NodeId node, const storage::Incidence& last_edge) {
  const EdgePosition position = {node, last_edge.type, last_edge.direction == Direction::kIn,
                                 last_edge.neighbor};
  return encode(kEdgeTag, {reinterpret_cast<const char*>(position.data()), sizeof position});
}

storage::Incidence read_edge_cursor(std::string_view cursor, storage::NodeId node) {
  const std::string bytes = decode(kEdgeTag, cursor);
  EdgePosition position;
  if (bytes.size() != sizeof position) refuse_cursor();
  std::memcpy(position.data(), bytes.data(), sizeof position);
  const auto [owner, type, inward, neighbor] = position;
  if (owner != node || inward > 1) refuse_cursor();
  return {type, inward == 1 ? Direction::kIn : Direction::kOut, neighbor};
}

}  // namespace biwalk::protocol
