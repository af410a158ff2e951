#pragma once

#include <algorithm>
#include <map>

#include "plugin/protocol/ask.h"

namespace biwalk::protocol {

struct InfoOp {
  static constexpr std::string_view kName = "info";
  static constexpr std::string_view kHelp = "Describe the store";
  struct Request {
    std::optional<std::string> wait_for = {};
    double timeout_ms = kNoTimeout;
  };

  static Fields fields(const Request& /*request*/) { return {}; }

  template <class Node>
  static InfoReply run(const GraphResolver<Node>& resolver, const Request& /*request*/,
                       const query::Resources& /*resources*/) {
    const storage::Summary& summary = resolver.summary();
    const storage::CacheStats cache = resolver.cache_stats();
    InfoReply reply{
        .version = summary.version,
        .format = summary.format,
        .directed = summary.directed,
        .nodes = summary.nodes,
        .edges = summary.edges,
        .cache = {cache.budget_bytes, cache.used_bytes, cache.hits, cache.misses, cache.evictions}};
    for (const storage::EdgeType& type : summary.types) {
      reply.types.push_back({type.name, type.edges});
    }
    std::ranges::sort(reply.types, {}, &InfoReply::Type::name);
    if (summary.origin) reply.table = summary.origin->table;
    return reply;
  }
};

void describe(auto& out, const InfoReply::Cache& cache) {
  out.title("Cache");
  out.member("budget_bytes", cache.budget_bytes);
  out.member("used_bytes", cache.used_bytes);
  out.member("hits", cache.hits);
  out.member("misses", cache.misses);
  out.member("evictions", cache.evictions);
}

void describe(auto& out, const InfoReply& reply) {
  std::vector<std::string> types;
  std::map<std::string, uint64_t> edges_by_type;
  for (const InfoReply::Type& type : reply.types) {
    edges_by_type[types.emplace_back(type.name)] = type.edges;
  }
  out.title("InfoReply");
  add_version(out, reply);
  out.if_any("table", reply.table, "The PostgreSQL table that the store follows");
  out.member("format", reply.format);
  out.member("directed", reply.directed);
  out.member("nodes", reply.nodes);
  out.member("edges", reply.edges);
  out.member("types", types);
  out.member("edges_by_type", edges_by_type);
  out.member("cache", reply.cache);
}

}  // namespace biwalk::protocol
