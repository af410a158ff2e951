#include "plugin/protocol/object_reader.h"

#include <algorithm>
#include <cmath>

#include "plugin/protocol/edits.h"
#include "plugin/protocol/ops.h"
#include "plugin/protocol/refusal.h"
#include "plugin/protocol/walk_fields.h"

namespace biwalk::protocol {
namespace {

using Kind = JsonValue::Kind;

constexpr std::string_view kNodesType = "a name, or an object of names and weights";

bool has_field(std::span<const Field> fields, std::string_view name) {
  return std::ranges::find(fields, name, &Field::name) != fields.end();
}

std::string value_text(const JsonValue& value) {
  switch (value.kind) {
    case Kind::kNull:
      return "null";
    case Kind::kBoolean:
      return value.number() != 0 ? "true" : "false";
    case Kind::kInteger:
      return number_text(value.number());
    case Kind::kReal:
      return "the decimal " + number_text(value.number());
    case Kind::kString:
      return "the string " + quote(value.text());
    case Kind::kArray:
      return "an array";
    case Kind::kObject:
      break;
  }
  return "an object";
}

[[noreturn]] void refuse_unknown(std::string_view key, std::span<const Field> fields,
                                 std::string_view owner) {
  if (key == "alpha" && has_field(fields, "damping")) {
    refuse(
        "unknown field 'alpha'; use damping, the chance that a walk goes on (some libraries mean "
        "that by alpha, and others its complement)");
  }
  if (has_field(fields, "timeout_ms")) refuse_if_for_sampling(key, owner);
  std::vector<std::string_view> known;
  for (const Field& field : fields) known.push_back(field.name);
  std::vector<std::string_view> takers;
  for (const Op& op : ops()) {
    if (has_field(op.fields, key)) takers.push_back(op.name);
  }
  if (takers.empty() || find_op(owner) == nullptr) {
    refuse("unknown field " + quote(key) + " in " + std::string(owner) + "; " +
           suggestion(key, known));
  }
  refuse(quote(key) + " does not apply to " + std::string(owner) + ", only to " +
         list_text(takers, "and") + "; " + suggestion(key, known));
}

// Null if it is too large for 64 bits.
std::optional<uint64_t> read_count(const JsonValue& value, std::string_view field) {
  const bool numeric = value.kind == Kind::kInteger || value.kind == Kind::kReal;
  if (!numeric || value.number() < 0 || value.number() != std::floor(value.number())) {
    refuse_type(value, field, "a whole number, 0 or more");
  }
  if (value.kind == Kind::kReal) {
    if (value.number() >= 0x1p64) return std::nullopt;
    return static_cast<uint64_t>(value.number());
  }
  return parse_as<uint64_t>(value.text());
}

// The place of a string among `choices`.
size_t read_choice(const JsonValue& value, std::string_view field,
                   std::span<const std::string_view> choices) {
  if (value.kind != Kind::kString) refuse_type(value, field, list_text(choices, "or"));
  const auto found = std::find(choices.begin(), choices.end(), value.text());
  if (found == choices.end()) {
    refuse(quote(field) + " cannot be " + quote(value.text()) + "; " +
           suggestion(value.text(), choices));
  }
  return static_cast<size_t>(found - choices.begin());
}

void read(const JsonValue& value, const Field& field, bool& output) {
  if (value.kind != Kind::kBoolean) refuse_type(value, field.name, "true or false");
  output = value.number() != 0;
}

void read(const JsonValue& value, const Field& field, double& output) {
  output = read_number(value, field.name);
}

void read(const JsonValue& value, const Field& field, uint64_t& output) {
  const std::optional<uint64_t> count = read_count(value, field.name);
  if (!count) refuse_size(quote(field.name), UINT64_MAX, "use a smaller one");
  output = *count;
}

// A larger number gives the largest, which the field's own limit then refuses.
void read(const JsonValue& value, const Field& field, uint32_t& output) {
  const uint64_t count = read_count(value, field.name).value_or(UINT32_MAX);
  output = static_cast<uint32_t>(std::min<uint64_t>(count, UINT32_MAX));
}

void read(const JsonValue& value, const Field& field, std::string& output) {
  output = read_name(value, field.name);
}

template <Choice Enumeration>
void read(const JsonValue& value, const Field& field, Enumeration& output) {
  output = static_cast<Enumeration>(read_choice(value, field.name, kNames<Enumeration>));
}

void read(const JsonValue& value, const Field& field, Nodes& output) {
  if (value.kind == Kind::kString || value.kind == Kind::kInteger) {
    output = read_name(value, field.name);
    return;
  }
  if (value.kind != Kind::kObject) refuse_type(value, field.name, kNodesType);
  std::vector<Weighted<std::string>> members;
  members.reserve(value.size());
  for (const JsonValue& member : value) {
    if (member.kind != Kind::kInteger && member.kind != Kind::kReal) {
      refuse_type(member, field.name, "a number as the weight of " + quote(member.key()));
    }
    members.push_back({std::string(member.key()), member.number()});
  }
  output = Nodes::set(std::move(members));
}

void read(const JsonValue& /*value*/, const Field& field, NodesOf<storage::NodeId>& /*output*/) {
  refuse(quote(field.name) + " of a chain cannot be given as JSON");
}

void read(const JsonValue& value, const Field& field, PathStep& step) {
  if (value.kind == Kind::kObject) {
    const Field fields[] = {required({"type", &step.type, ""}), {"direction", &step.direction, ""}};
    return read_object(value, fields, "a step of 'path'");
  }
  step.type = read_name(value, field.name);
  if (step.type.starts_with('^')) step = {step.type.substr(1), Direction::kIn};
}

template <class Value>
void read(const JsonValue& value, const Field& field, std::optional<Value>& output) {
  if (value.kind != Kind::kNull || !field.nullable) read(value, field, output.emplace());
}

template <class Item>
void read(const JsonValue& value, const Field& field, std::vector<Item>& output) {
  if (!field.plural.empty()) {
    if (value.kind != Kind::kArray) return read(value, field, output.emplace_back());
    refuse(quote(field.name) + " takes " + std::string(kNodesType) + "; for an array, use " +
           quote(field.plural));
  }
  if (value.kind != Kind::kArray) refuse_type(value, field.name, "an array");
  output.reserve(value.size());
  for (const JsonValue& item : value) read(item, field, output.emplace_back());
  // A typed request would take an empty array as left out.
  if (output.empty() && !field.may_be_empty)
    refuse(quote(field.name) + " is empty; give it at least one entry");
}

void read(const JsonValue& value, const Field& field, std::vector<Edit>& output) {
  if (value.kind != Kind::kArray) refuse_type(value, field.name, "an array");
  output = read_edits(value);
}

}  // namespace

void refuse_type(const JsonValue& value, std::string_view field, std::string_view expected) {
  refuse(quote(field) + " takes " + std::string(expected) + ", not " + value_text(value));
}

double read_number(const JsonValue& value, std::string_view field) {
  if (value.kind != Kind::kInteger && value.kind != Kind::kReal) {
    refuse_type(value, field, "a number");
  }
  return value.number();
}

std::string read_name(const JsonValue& value, std::string_view field) {
  if (value.kind != Kind::kString && value.kind != Kind::kInteger) {
    refuse_type(value, field, "a string or an integer");
  }
  return std::string(value.text());
}

void read_object(const JsonValue& object, std::span<const Field> fields, std::string_view owner) {
  if (object.kind != Kind::kObject) {
    refuse(std::string(owner) + " must be an object, not " + value_text(object));
  }
  for (const JsonValue& member : object) {
    if (has_field(fields, member.key())) continue;
    if (member.key() != "op" || find_op(owner) == nullptr) {
      refuse_unknown(member.key(), fields, owner);
    }
  }
  for (const Field& field : fields) {
    const JsonValue* value = object.find(field.name);
    if (value == nullptr) {
      if (field.required) refuse(std::string(owner) + " needs " + quote(field.name));
      continue;
    }
    if (!field.plural.empty() && object.find(field.plural) != nullptr) {
      refuse("give " + quote(field.name) + " or " + quote(field.plural) + ", not both");
    }
    if (field.if_given) field.if_given(field.name);
    std::visit([&]<class Type>(const Type* to) { read(*value, field, *const_cast<Type*>(to)); },
               field.member);
  }
}

}  // namespace biwalk::protocol
