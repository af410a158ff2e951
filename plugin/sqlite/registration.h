#pragma once

#include <memory>

#include "plugin/sqlite/connection.h"

namespace biwalk::sqlite {

// The `biwalk` virtual table, and the collation of its names.
void register_edge_module(const std::shared_ptr<Connection>& connection);
// biwalk_score and biwalk_call.
void register_scalar_functions(const std::shared_ptr<Connection>& connection);
// biwalk_scores, biwalk_top, biwalk_vector and biwalk_cluster.
void register_table_functions(const std::shared_ptr<Connection>& connection);

}  // namespace biwalk::sqlite
