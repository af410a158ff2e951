#include "plugin/protocol/validation.h"

#include "plugin/protocol/edits.h"
#include "plugin/protocol/refusal.h"
#include "storage/rules.h"

namespace biwalk::protocol {
namespace {

template <Number Value>
void check(Value value, std::string_view field, const Range& range) {
  const auto number = static_cast<double>(value);
  if (range.holds != nullptr && !range.holds(number)) {
    refuse(quote(field) + " must be " + std::string(range.words) + ", not " + number_text(number));
  }
  if (range.limit > 0 && number > static_cast<double>(range.limit)) {
    refuse_size(quote(field), range.limit, range.advice);
  }
}

// A C++ caller can cast any integer to an enumeration.
template <Choice Enumeration>
void check(Enumeration value, std::string_view field, const Range& /*range*/) {
  if (static_cast<size_t>(value) >= std::size(kNames<Enumeration>)) {
    refuse(quote(field) + " must be " + list_text(kNames<Enumeration>, "or"));
  }
}

void check(const std::string& text, std::string_view field, const Range& range) {
  if (range.text == Range::Text::kPrefix && text.size() > storage::kMaxNameBytes) {
    refuse_size("the length of " + quote(field) + " in bytes", storage::kMaxNameBytes,
                "no name is so long");
  }
  locate_errors([&] { return quote(field); },
                [&] {
                  if (range.text == Range::Text::kNodeName) storage::require_node_name(text);
                  if (range.text == Range::Text::kTypeName) storage::require_type_name(text);
                });
}

template <class Node>
void check(const NodesOf<Node>& end, std::string_view field, const Range& /*range*/) {
  double total = 0;
  for (const auto& [node, weight] : end.members()) {
    check(node, field, kNodeName);
    if (!kNotNegative.holds(weight)) {
      refuse("the weight of " + node_text(node) + " in " + quote(field) + " must be " +
             std::string(kNotNegative.words) + ", not " + number_text(weight));
    }
    total += weight;
  }
  if (end.is_set() && total == 0) refuse(quote(field) + " needs a node with a weight above 0");
  if (!std::isfinite(total)) {
    refuse("the weights in " + quote(field) +
           " add up to more than a double holds; scale them down");
  }
}

void check(const PathStep& step, std::string_view field, const Range& /*range*/) {
  check(step.type, field, kTypeName);
  check(step.direction, "direction", {});
}

template <class Value>
void check(const std::optional<Value>& value, std::string_view field, const Range& range) {
  if (value) check(*value, field, range);
}

template <class Item>
void check(const std::vector<Item>& items, std::string_view field, const Range& range) {
  for (const Item& item : items) check(item, field, range);
}

void check(const std::vector<Edit>& edits, std::string_view /*field*/, const Range& /*range*/) {
  validate_edits(edits);
}

bool is_given(const Field& field, const Field& usual) {
  const auto differs = [&]<class Type>(const Type* value) {
    if constexpr (requires { value->left_out(); }) {
      return !value->left_out();
    } else if constexpr (requires { value->empty(); }) {
      return !value->empty();
    } else {
      return *value != *std::get<const Type*>(usual.member);
    }
  };
  return std::visit(differs, field.member);
}

}  // namespace

void validate_field(const Field& field) {
  const auto check_member = [&](const auto* value) {
    // Messages call an array by its plural unless it has a single entry.
    if constexpr (requires { value->size(); }) {
      if (!field.plural.empty() && value->size() > 1) return;
    }
    check(*value, field.name, field.range);
  };
  std::visit(check_member, field.member);
}

void validate_fields(std::span<const Field> fields, std::span<const Field> defaults) {
  for (size_t index = 0; index < fields.size(); ++index) {
    const Field& field = fields[index];
    if (field.if_given && is_given(field, defaults[index])) field.if_given(field.name);
    validate_field(field);
  }
}

std::string node_text(const std::string& name) {
  return quote(name);
}

std::string node_text(storage::NodeId /*unnamed*/) {
  return "a node";
}

}  // namespace biwalk::protocol
