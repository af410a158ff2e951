// The commands that work on a store as a whole.
#include "plugin/protocol/ops/compact.h"
#include "storage/check.h"
#include "tools/cli/commands.h"
#include "tools/cli/interruption.h"
#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

using protocol::JsonWriter;

storage::Store open_to_read(const Arguments& arguments) {
  return storage::Store::open(arguments.operands()[0], {.read_only = true});
}

int run_create(const Arguments& arguments) {
  const std::string& path = arguments.operands()[0];
  const bool directed = !arguments.has("undirected");
  const uint64_t version = storage::Store::create(path, directed).snapshot().summary().version;
  if (arguments.has("json")) {
    print_json([&](JsonWriter& out) {
      out.member("version", version);
      out.member("directed", directed);
    });
  } else {
    print("Created " + printable(path) + (directed ? ": directed" : ": undirected") + ", empty\n");
  }
  return kSuccess;
}

int run_backup(const Arguments& arguments) {
  const std::string& destination = arguments.operands()[1];
  hold_interruptions();
  const uint64_t version = open_to_read(arguments).backup(destination, throw_if_interrupted);
  if (arguments.has("json")) {
    print_json([&](JsonWriter& out) { out.member("version", version); });
  } else {
    print("Copied version " + std::to_string(version) + " to " + printable(destination) + "\n");
  }
  return kSuccess;
}

int run_compact(const Arguments& arguments) {
  const std::string& path = arguments.operands()[0];
  const CompactReply reply = protocol::ask<protocol::CompactOp>(storage::Store::open(path),
                                                                protocol::CompactOp::Request());
  if (arguments.has("json")) {
    print_json(reply);
  } else {
    print("Compacted " + printable(path) + " from " + format_count(reply.bytes_before, "byte") +
          " to " + format_count(reply.bytes, "byte") + "\n");
  }
  return kSuccess;
}

int run_check(const Arguments& arguments) {
  const storage::Snapshot snapshot = open_to_read(arguments).snapshot();
  const storage::Summary& summary = snapshot.summary();
  const std::vector<std::string> problems = storage::check(snapshot);
  if (arguments.has("json")) {
    print_json([&](JsonWriter& out) {
      out.member("version", summary.version);
      out.member("ok", problems.empty());
      out.member("problems", problems);
    });
  } else if (problems.empty()) {
    print("ok: version " + std::to_string(summary.version) + ", " +
          format_count(summary.nodes, "node") + ", " + format_count(summary.edges, "edge") + "\n");
  } else {
    for (const std::string& problem : problems) print(printable(problem) + "\n");
  }
  if (problems.empty()) return kSuccess;
  complain(arguments.operands()[0] + " is damaged; restore it from a backup");
  return kFailure;
}

}  // namespace

Command create_command() {
  return {"create", "Make an empty store",
          "STORE",  1,
          1,        {{"undirected", "", "Every edge will go both ways"}, json_flag()},
          "",       run_create};
}

Command backup_command() {
  return {"backup",
          "Copy one version of a store, which may be in use, to a new folder",
          "STORE DESTINATION",
          2,
          2,
          {json_flag()},
          "The copy is a store like any other, and as private as the original.\n",
          run_backup};
}

Command compact_command() {
  return {
      "compact",
      "Give back the space of what was removed, and erase its names",
      "STORE",
      1,
      1,
      {json_flag()},
      "Afterwards no file of the store holds a node that was removed. Queries go on meanwhile,\n"
      "and other writers wait. If a server keeps the store, send it POST /v1/compact instead.\n",
      run_compact};
}

Command check_command() {
  return {"check",       "Read the whole store and verify it",           "STORE",  1, 1,
          {json_flag()}, "The exit status is 1 if anything is wrong.\n", run_check};
}

}  // namespace biwalk::cli
