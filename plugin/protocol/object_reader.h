// Reads JSON into typed requests. It checks only what the typed form cannot show: the types of
// values, and which fields were written down. The rest is in validation.h.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "plugin/protocol/fields.h"
#include "plugin/protocol/json_document.h"

namespace biwalk::protocol {

// Fills the members that `fields` point to, which must not be constant. Refuses unknown fields and
// missing required ones. `owner` is what messages call the object; an op also knows the field `op`.
void read_object(const JsonValue& object, std::span<const Field> fields, std::string_view owner);

[[noreturn]] void refuse_type(const JsonValue& value, std::string_view field,
                              std::string_view expected);
double read_number(const JsonValue& value, std::string_view field);
std::string read_name(const JsonValue& value, std::string_view field);

}  // namespace biwalk::protocol
