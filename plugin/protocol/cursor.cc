#include "plugin/protocol/cursor.h"

#include <array>
#include <cstring>

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {
namespace {

constexpr char kNameTag = 'n';
constexpr char kNumberTag = 'i';
constexpr char kEdgeTag = 'e';
constexpr char kJobTag = 'r';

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
    const auto byte = parse_as<uint8_t>(cursor.substr(index, 2), 16);
    if (!byte) refuse_cursor();
    bytes += static_cast<char>(*byte);
  }
  return bytes;
}

std::string encode_value(char tag, const auto& value) {
  return encode(tag, {reinterpret_cast<const char*>(&value), sizeof value});
}

void decode_value(char tag, std::string_view cursor, auto& value) {
  const std::string bytes = decode(tag, cursor);
  if (bytes.size() != sizeof value) refuse_cursor();
  std::memcpy(&value, bytes.data(), sizeof value);
}

}  // namespace

std::string node_cursor(std::string_view last_name) {
  return encode(kNameTag, last_name);
}

std::string node_cursor(storage::NodeId last_number) {
  return encode_value(kNumberTag, last_number);
}

void read_node_cursor(std::string_view cursor, std::string& last_name) {
  last_name = decode(kNameTag, cursor);
}

void read_node_cursor(std::string_view cursor, storage::NodeId& last_number) {
  decode_value(kNumberTag, cursor, last_number);
}

std::string edge_cursor(storage::NodeId node, const storage::Incidence& last_edge) {
  const EdgePosition position = {node, last_edge.type, last_edge.direction == Direction::kIn,
                                 last_edge.neighbor};
  return encode_value(kEdgeTag, position);
}

OwnedEdge read_edge_cursor(std::string_view cursor) {
  EdgePosition position;
  decode_value(kEdgeTag, cursor, position);
  const auto [owner, type, inward, neighbor] = position;
  if (inward > 1) refuse_cursor();
  return {owner, {type, inward == 1 ? Direction::kIn : Direction::kOut, neighbor}};
}

storage::Incidence read_edge_cursor(std::string_view cursor, storage::NodeId node) {
  const OwnedEdge last = read_edge_cursor(cursor);
  if (last.node != node) refuse_cursor();
  return last.edge;
}

template <class Node>
std::string job_cursor(const JobPosition<Node>& position) {
  return encode_value(kJobTag, std::array{position.done, position.page_size}) +
         (position.last ? node_cursor(*position.last) : "");
}

template <class Node>
JobPosition<Node> read_job_cursor(std::string_view cursor, bool of_a_listing) {
  std::array<uint64_t, 2> counts = {};
  const size_t length = std::min(cursor.size(), 1 + 2 * sizeof counts);
  decode_value(kJobTag, cursor.substr(0, length), counts);
  JobPosition<Node> position{counts[0], counts[1]};
  if (of_a_listing) read_node_cursor(cursor.substr(length), position.last.emplace());
  const bool possible = position.page_size > 0 && position.done <= UINT32_MAX;
  if (!possible || (!of_a_listing && cursor.size() > length)) refuse_cursor();
  return position;
}

template std::string job_cursor(const JobPosition<std::string>&);
template std::string job_cursor(const JobPosition<storage::NodeId>&);
template JobPosition<std::string> read_job_cursor(std::string_view, bool);
template JobPosition<storage::NodeId> read_job_cursor(std::string_view, bool);

}  // namespace biwalk::protocol
