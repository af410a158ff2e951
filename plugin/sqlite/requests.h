// SQL arguments as requests, answered on a view. An argument that was left out is a null pointer.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "biwalk/reply.h"
#include "plugin/sqlite/connection.h"
#include "plugin/sqlite/graph_table.h"

namespace biwalk::sqlite {

// The name of a table, from a function's first argument.
std::string_view graph_name(sqlite3_value* value);

struct ResultPages {
  std::vector<Result> page = {};
  std::function<std::vector<Result>()> next = {};  // if there may be more; empty after the last
};

// In these five, a node that is NULL or unknown has no result.
std::optional<double> answer_score(Connection& connection, const ReadView& view,
                                   sqlite3_value* source, sqlite3_value* target,
                                   sqlite3_value* options);
std::vector<Result> answer_scores(Connection& connection, const ReadView& view,
                                  sqlite3_value* sources, sqlite3_value* targets,
                                  sqlite3_value* options);
ResultPages answer_top(Connection& connection, const ReadView& view, sqlite3_value* source,
                       sqlite3_value* k, sqlite3_value* options);
VectorReply answer_vector(Connection& connection, const ReadView& view, sqlite3_value* source,
                          sqlite3_value* options);
ClusterReply answer_cluster(Connection& connection, const ReadView& view, sqlite3_value* source,
                            sqlite3_value* max_size, sqlite3_value* options);

// The JSON reply to any request that only reads.
std::string answer_call(Connection& connection, const ReadView& view, sqlite3_value* request);

}  // namespace biwalk::sqlite
