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
}

inline void describe(JsonWriter& out, const ImportReply& reply) {
  out.member("version", reply.version);
  out.member("created", reply.created);
  out.member("directed", reply.directed);
  out.member("nodes", reply.nodes);
  out.member("edges", reply.edges);
  out.member("files", reply.files);
}

}  // namespace biwalk::protocol
