// The edits of an update. Which fields one has depends on its action.
#pragma once

#include <span>
#include <vector>

#include "plugin/protocol/fields.h"
#include "plugin/protocol/json_document.h"

namespace biwalk::protocol {

Fields edit_fields(const Edit& edit);

// The message of an error begins with the place of its edit.
std::vector<Edit> read_edits(const JsonValue& array);
void validate_edits(std::span<const Edit> edits);

}  // namespace biwalk::protocol
