// The summary of an import as JSON, for the command and the C interface.
#pragma once

#include "biwalk/import.h"
#include "plugin/protocol/json_writer.h"

namespace biwalk::protocol {

inline void describe(JsonWriter& out, const FileReport& file) {
  out.member("file", file.file);
  out.member("format", file.format);
  out.member("rows", file.rows);
  out.member("bad_rows", file.bad_rows);
  out.member("comments", file.comments);
  out.member("notes", file.notes);
  if (file.first_edges.empty()) return;
  const auto members = [](const Edge& edge) {
    return [&edge](JsonWriter& item) {
      item.member("source", edge.source);
      item.member("target", edge.target);
      item.member("weight", edge.weight);
      item.member("type", edge.type);
    };
  };
  std::vector<decltype(members(Edge()))> edges;
  edges.reserve(file.first_edges.size());
  for (const Edge& edge : file.first_edges) edges.push_back(members(edge));
  out.member("first_edges", edges);
}

inline void describe(JsonWriter& out, const ImportReply& reply) {
  out.member("version", reply.version);
  out.member("created", reply.created);
  out.member("directed", reply.directed);
  out.member("nodes", reply.nodes);
  out.member("edges", reply.edges);
  out.member("files", reply.files);
  if (reply.dry_run) out.member("dry_run", true);
}

}  // namespace biwalk::protocol
