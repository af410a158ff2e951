// The ops of the JSON protocol and the fields that each takes. Requests are checked against this
// table, and the front ends describe themselves from it.
#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace biwalk::protocol {

enum class FieldType {
  kBoolean,
  kInteger,  // never negative
  kNumber,
  kString,
  kName,        // a string, or an integer that stands for its digits
  kNodes,       // a name, or an object of names and weights
  kNameArray,   // an array of kName
  kNodesArray,  // an array of kNodes
  kNumberArray,
  kPath,   // an array of "type", "^type" or {"type", "direction"}
  kEdits,  // an array of objects of edit_fields()
};

struct Field {
  std::string_view name;
  FieldType type;
  std::string_view default_json;  // empty if there is no fixed default
  std::string_view help;
  std::span<const std::string_view> choices = {};  // if any, the values that a kString may have
  bool required = false;
};

struct Op {
  std::string_view name;
  std::string_view help;
  std::vector<Field> fields;  // all but `op` itself
};

std::span<const Op> ops();
const Op* find_op(std::string_view name);  // null if there is none
std::span<const Field> edit_fields();
const Field* find_field(std::span<const Field> fields, std::string_view name);

// "boolean", "integer", "number", "string" or "array". Names and sets count as "string".
std::string_view json_type(FieldType type);

// The spellings of the enumerations, each in the order of its enumerators.
inline constexpr std::string_view kMeasureNames[] = {
    "pagerank", "heat", "transition", "diffusion", "hit", "hitting_time", "stationary"};
inline constexpr std::string_view kDeadEndNames[] = {"restart", "stop", "stay"};
inline constexpr std::string_view kMethodNames[] = {"auto", "bidirectional", "walks", "push",
                                                    "exact"};
inline constexpr std::string_view kDirectionNames[] = {"out", "in", "both"};
inline constexpr std::string_view kExcludeNames[] = {"none", "self", "neighbors"};
inline constexpr std::string_view kActionNames[] = {"add", "set", "remove", "add_node",
                                                    "remove_node"};

template <class Enumeration>
constexpr std::string_view name_of(Enumeration value, std::span<const std::string_view> names) {
  return names[static_cast<size_t>(value)];
}

}  // namespace biwalk::protocol
