// The summary of an import for the command, the C interface and Python.
#pragma once

#include "biwalk/import.h"
#include "plugin/protocol/json_writer.h"
#include "plugin/protocol/reply_parts.h"

namespace biwalk::protocol {

void describe(auto& out, const FileReport& file) {
  out.member("file", file.file);
  out.member("format", file.format);
  out.member("rows", file.rows);
  out.member("bad_rows", file.bad_rows);
  out.member("comments", file.comments);
  out.member("notes", file.notes);
  out.if_any("first_edges", file.first_edges);
}

void describe(auto& out, const ImportReply& reply) {
  out.member("version", reply.version);
  out.member("created", reply.created);
  out.member("directed", reply.directed);
  out.member("nodes", reply.nodes);
  out.member("edges", reply.edges);
  out.member("files", reply.files);
  if (reply.dry_run) out.member("dry_run", true);
}

}  // namespace biwalk::protocol
