// Edits as the outbox stores them. docs/internals/sqlite.md describes this released format.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "biwalk/edit.h"

namespace biwalk::sqlite {

// `edit` adds, sets or removes an edge, or removes a node, and has passed the store's rules.
void append_edit(std::string& bytes, const Edit& edit);

// Appends to `edits`. Throws `storage` if the bytes are not a run of whole edits.
void decode_edits(std::string_view bytes, std::vector<Edit>& edits);

// The same bytes for all edits of one edge, and for no other.
std::string edge_key(const Edit& edit, bool directed);

}  // namespace biwalk::sqlite
