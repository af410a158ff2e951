// Holds a typed request to the lines that describe its fields. Each function throws `bad_request`
// or `too_large`.
#pragma once

#include <span>
#include <string>

#include "plugin/protocol/fields.h"

namespace biwalk::protocol {

// `defaults` are the same fields of a new request.
void validate_fields(std::span<const Field> fields, std::span<const Field> defaults);
// Its range alone.
void validate_field(const Field& field);

// For messages.
std::string node_text(const std::string& name);
std::string node_text(storage::NodeId unnamed);

}  // namespace biwalk::protocol
