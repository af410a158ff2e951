#include "plugin/sqlite/node_argument.h"

#include <optional>

#include "plugin/protocol/object_reader.h"
#include "plugin/sqlite/values.h"

namespace biwalk::sqlite {
namespace {

using protocol::JsonValue;

constexpr unsigned kJsonSubtype = 'J';

void add_end(const JsonValue& value, std::string_view role, std::vector<Nodes>& ends) {
  if (value.kind == JsonValue::Kind::kNull) return;
  if (value.kind != JsonValue::Kind::kObject) {
    ends.emplace_back(protocol::read_name(value, role));
    return;
  }
  std::vector<Weighted<std::string>> members;
  for (const JsonValue& member : value) {
    members.push_back({std::string(member.key()), protocol::read_number(member, role)});
  }
  if (!members.empty()) ends.push_back(Nodes::set(std::move(members)));
}

std::vector<Nodes> read_json(const JsonValue& root, std::string_view role, bool many) {
  std::vector<Nodes> ends;
  if (root.kind != JsonValue::Kind::kArray) {
    add_end(root, role, ends);
  } else if (many) {
    for (const JsonValue& item : root) add_end(item, role, ends);
  } else {
    throw Error(ErrorCode::kBadRequest,
                std::string(role) + " takes a name, or a JSON object of names and weights; only " +
                    "biwalk_scores takes an array");
  }
  return ends;
}

bool is_malformed(const Error& error) {
  return std::string_view(error.what()).find("not valid JSON") != std::string_view::npos;
}

}  // namespace

std::vector<Nodes> read_node_argument(sqlite3_value* value, std::string_view role, bool many,
                                      const storage::Snapshot& snapshot) {
  if (is_null(value)) return {};
  std::string name = name_of(value, role);
  if (sqlite3_value_subtype(value) == kJsonSubtype) {
    return read_json(protocol::JsonDocument(name).root(), role, many);
  }
  const size_t start = name.find_first_not_of(" \t\r\n");
  const char first = start == std::string::npos ? ' ' : name[start];
  if ((first == '{' || (many && first == '[')) && !snapshot.find_node(name)) {
    try {
      return read_json(protocol::JsonDocument(name).root(), role, many);
    } catch (const Error& error) {
      if (!is_malformed(error)) throw;
    }
  }
  return {std::move(name)};
}

bool drop_unknown_nodes(std::vector<Nodes>& ends, const storage::Snapshot& snapshot) {
  std::vector<std::string_view> names;
  for (const Nodes& end : ends) {
    for (const auto& member : end.members()) names.emplace_back(member.node);
  }
  const auto ids = snapshot.find_nodes(names);
  auto id = ids.begin();
  bool dropped = false;
  std::vector<Nodes> known;
  for (const Nodes& end : ends) {
    std::vector<Weighted<std::string>> members;
    for (const auto& member : end.members()) {
      if (*id++) members.push_back(member);
    }
    if (members.size() == end.members().size()) {
      known.push_back(end);
      continue;
    }
    dropped = true;
    if (!members.empty()) known.push_back(Nodes::set(std::move(members)));
  }
  ends = std::move(known);
  return dropped;
}

}  // namespace biwalk::sqlite
