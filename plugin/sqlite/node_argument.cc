#include "plugin/sqlite/node_argument.h"

#include <algorithm>
#include <optional>

#include "plugin/protocol/object_reader.h"
#include "plugin/sqlite/values.h"

namespace biwalk::sqlite {
namespace {

using protocol::JsonValue;

constexpr unsigned kJsonSubtype = 'J';

// Left out if `value` is null or an empty object.
Nodes read_end(const JsonValue& value, std::string_view role) {
  if (value.kind == JsonValue::Kind::kNull) return {};
  if (value.kind != JsonValue::Kind::kObject) return protocol::read_name(value, role);
  std::vector<Weighted<std::string>> members;
  for (const JsonValue& member : value) {
    members.push_back({std::string(member.key()), protocol::read_number(member, role)});
  }
  return members.empty() ? Nodes() : Nodes::set(std::move(members));
}

NodeArgument read_json(const JsonValue& root, std::string_view role, bool many) {
  const bool is_array = root.kind == JsonValue::Kind::kArray;
  if (is_array && !many) {
    throw Error(ErrorCode::kBadRequest,
                std::string(role) + " takes a name, or a JSON object of names and weights; only " +
                    "biwalk_scores and biwalk_top take an array");
  }
  std::vector<Nodes> ends;
  if (is_array) {
    for (const JsonValue& item : root) ends.push_back(read_end(item, role));
  } else {
    ends.push_back(read_end(root, role));
  }
  return NodeArgument::of(std::move(ends), is_array);
}

bool is_malformed(const Error& error) {
  return std::string_view(error.what()).find("not valid JSON") != std::string_view::npos;
}

}  // namespace

NodeArgument NodeArgument::of(std::vector<Nodes> ends, bool is_array) {
  NodeArgument argument = {.is_array = is_array, .given = ends.size()};
  for (size_t place = 0; place < ends.size(); ++place) {
    if (ends[place].left_out()) continue;
    argument.ends.push_back(std::move(ends[place]));
    argument.places.push_back(place);
  }
  return argument;
}

NodeArgument read_node_argument(sqlite3_value* value, std::string_view role, bool many,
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
  return NodeArgument::of({std::move(name)});
}

void drop_unknown_nodes(NodeArgument& argument, const storage::Snapshot& snapshot) {
  std::vector<std::string_view> names;
  for (const Nodes& end : argument.ends) {
    for (const auto& member : end.members()) names.emplace_back(member.node);
  }
  const auto ids = snapshot.find_nodes(names);
  if (std::ranges::count(ids, std::optional<storage::NodeId>()) == 0) return;
  auto id = ids.begin();
  for (Nodes& end : argument.ends) {
    std::vector<Weighted<std::string>> members;
    for (const auto& member : end.members()) {
      if (*id++) members.push_back(member);
    }
    if (members.size() == end.members().size()) continue;
    end = members.empty() ? Nodes() : Nodes::set(std::move(members));
  }
  NodeArgument known = NodeArgument::of(std::move(argument.ends), argument.is_array);
  known.given = argument.given;
  for (size_t& place : known.places) place = argument.places[place];
  argument = std::move(known);
}

}  // namespace biwalk::sqlite
