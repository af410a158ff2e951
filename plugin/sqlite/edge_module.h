// The `biwalk` virtual table of edges.
#pragma once

#include <memory>
#include <string_view>

#include "plugin/sqlite/connection.h"
#include "plugin/sqlite/graph_table.h"

namespace biwalk::sqlite {

void register_edge_module(const std::shared_ptr<Connection>& connection);

// What the running statement sees of the table `name` or `schema.name`.
std::shared_ptr<const View> view_of_table(Connection& connection, std::string_view name);

}  // namespace biwalk::sqlite
