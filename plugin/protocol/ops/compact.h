#pragma once

#include "plugin/protocol/ask.h"
#include "storage/store.h"

namespace biwalk::protocol {

struct CompactOp {
  static constexpr std::string_view kName = "compact";
  static constexpr std::string_view kHelp = "Rewrite the store's files without what was removed";
  struct Request {
    static constexpr bool kWrites = true;
  };

  static Fields fields(const Request& /*request*/) { return {}; }

  static CompactReply run(const storage::Store& store, const Request& /*request*/,
                          const query::Resources& resources) {
    const storage::Compacted done = store.compact([&] {
      if (is_cancelled(resources)) {
        throw Error(ErrorCode::kTimeout, "the compaction was cancelled; the graph is as it was");
      }
    });
    return {done.version, done.bytes_before, done.bytes};
  }
};

void describe(auto& out, const CompactReply& reply) {
  out.title("CompactReply");
  out.member("version", reply.version, "The version of the store, which compacting does not raise");
  out.member("bytes_before", reply.bytes_before);
  out.member("bytes", reply.bytes, "The size of the store's files afterwards");
}

}  // namespace biwalk::protocol
