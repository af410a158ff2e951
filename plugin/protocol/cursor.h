// The opaque `next` of a page: where the page ended, in letters and digits.
#pragma once

#include <string>
#include <string_view>

#include "storage/snapshot.h"

namespace biwalk::protocol {

std::string name_cursor(std::string_view last_name);
std::string edge_cursor(storage::NodeId node, const storage::Incidence& last_edge);

// Each throws `bad_request` for a cursor of another kind of listing, or of another node.
std::string read_name_cursor(std::string_view cursor);
storage::Incidence read_edge_cursor(std::string_view cursor, storage::NodeId node);

}  // namespace biwalk::protocol
