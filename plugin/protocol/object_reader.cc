#include "plugin/protocol/object_reader.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {
namespace {

using Kind = JsonValue::Kind;

std::string describe(const JsonValue& value) {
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
  if (key == "alpha" && find_field(fields, "damping") != nullptr) {
    refuse(
        "unknown field 'alpha'; use damping, the chance that a walk goes on (some libraries mean "
        "that by alpha, and others its complement)");
  }
  std::vector<std::string_view> known;
  for (const Field& field : fields) known.push_back(field.name);
  std::vector<std::string_view> takers;
  for (const Op& op : ops()) {
    if (find_field(op.fields, key) != nullptr) takers.push_back(op.name);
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
  uint64_t count = 0;
  const std::string_view digits = value.text();
  if (std::from_chars(digits.begin(), digits.end(), count).ec != std::errc()) return std::nullopt;
  return count;
}

}  // namespace

void refuse_type(const JsonValue& value, std::string_view field, std::string_view expected) {
  refuse(quote(field) + " takes " + std::string(expected) + ", not " + describe(value));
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

ObjectReader::ObjectReader(const JsonValue& object, std::span<const Field> fields,
                           std::string_view owner)
    : object_(object) {
  if (object.kind != Kind::kObject) {
    refuse(std::string(owner) + " must be an object, not " + describe(object));
  }
  for (const JsonValue& member : object) {
    if (find_field(fields, member.key()) != nullptr) continue;
    if (member.key() != "op" || find_op(owner) == nullptr) {
      refuse_unknown(member.key(), fields, owner);
    }
  }
  for (const Field& field : fields) {
    if (field.required && find(field.name) == nullptr) {
      refuse(std::string(owner) + " needs " + quote(field.name));
    }
  }
}

bool ObjectReader::is_null(std::string_view field) const {
  const JsonValue* value = find(field);
  return value != nullptr && value->kind == Kind::kNull;
}

void ObjectReader::read(std::string_view field, bool& output) const {
  const JsonValue* value = find(field);
  if (value == nullptr) return;
  if (value->kind != Kind::kBoolean) refuse_type(*value, field, "true or false");
  output = value->number() != 0;
}

void ObjectReader::read(std::string_view field, double& output) const {
  if (const JsonValue* value = find(field)) output = read_number(*value, field);
}

void ObjectReader::read(std::string_view field, uint64_t& output) const {
  const JsonValue* value = find(field);
  if (value == nullptr) return;
  const std::optional<uint64_t> count = read_count(*value, field);
  if (!count) refuse_size(quote(field), std::numeric_limits<uint64_t>::max(), "use a smaller one");
  output = *count;
}

void ObjectReader::read(std::string_view field, uint32_t& output) const {
  constexpr uint64_t kLargest = std::numeric_limits<uint32_t>::max();
  if (const JsonValue* value = find(field)) {
    output =
        static_cast<uint32_t>(std::min(read_count(*value, field).value_or(kLargest), kLargest));
  }
}

void ObjectReader::read(std::string_view field, std::string& output) const {
  if (const JsonValue* value = find(field)) output = read_name(*value, field);
}

const JsonValue* ObjectReader::find_filled_array(std::string_view field) const {
  const JsonValue* value = find(field);
  if (value == nullptr) return nullptr;
  if (value->kind != Kind::kArray) refuse_type(*value, field, "an array");
  if (value->size() == 0) refuse(quote(field) + " is empty; give it at least one entry");
  return value;
}

}  // namespace biwalk::protocol
