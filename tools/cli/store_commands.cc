// The commands that work on a store as a whole.
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "plugin/import/export.h"
#include "storage/check.h"
#include "tools/cli/commands.h"
#include "tools/cli/interruption.h"
#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

using import::export_edges;
using protocol::JsonWriter;

storage::Store open_to_read(const Arguments& arguments) {
  return storage::Store::open(arguments.operands()[0], {.read_only = true});
}

// A file that gets its name only once it is whole. A device or a link is written in place.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path) : path_(path) {
    struct stat status = {};
    const bool exists = lstat(path.c_str(), &status) == 0;
    if (exists && !S_ISREG(status.st_mode)) {
      descriptor_ = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    } else {
      hold_interruptions();
      draft_ = path + ".partial-" + std::to_string(getpid());
      descriptor_ = open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                         exists ? status.st_mode & 0777 : 0666);
    }
    require(descriptor_ >= 0);
  }
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile() {
    close(descriptor_);
    if (!draft_.empty()) unlink(draft_.c_str());
  }

  void write(std::string_view bytes) const {
    throw_if_interrupted();
    write_all(descriptor_, bytes, path_);
  }

  void finish() {
    if (draft_.empty()) return;
    require(fsync(descriptor_) == 0 && std::rename(draft_.c_str(), path_.c_str()) == 0);
    draft_.clear();
  }

 private:
  void require(bool succeeded) const {
    const int cause = errno;
    if (succeeded) return;
    throw std::system_error(cause, std::generic_category(), "cannot write to " + path_);
  }

  std::string path_;
  std::string draft_;
  int descriptor_ = -1;
};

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

int run_export(const Arguments& arguments) {
  const storage::Snapshot snapshot = open_to_read(arguments).snapshot();
  const bool safe = arguments.has("spreadsheet-safe");
  if (arguments.operands().size() == 1 || arguments.operands()[1] == "-") {
    export_edges(snapshot, safe, print);
    return kSuccess;
  }
  OutputFile file(arguments.operands()[1]);
  export_edges(snapshot, safe, [&](std::string_view bytes) { file.write(bytes); });
  file.finish();
  return kSuccess;
}

int run_backup(const Arguments& arguments) {
  const std::string& destination = arguments.operands()[1];
  const uint64_t version = open_to_read(arguments).backup(destination);
  if (arguments.has("json")) {
    print_json([&](JsonWriter& out) { out.member("version", version); });
  } else {
    print("Copied version " + std::to_string(version) + " to " + printable(destination) + "\n");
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

Command export_command() {
  return {"export",
          "Write the graph as CSV that imports to the same graph",
          "STORE [FILE]",
          1,
          2,
          {{"spreadsheet-safe", "", "Put an apostrophe before names that could run as formulas"}},
          "Without FILE it goes to standard output. A node without edges is a row of weight 0.\n",
          run_export};
}

Command backup_command() {
  return {"backup",
          "Copy one version of a store, which may be in use, to a new folder",
          "STORE DESTINATION",
          2,
          2,
          {json_flag()},
          "The copy is a store like any other.\n",
          run_backup};
}

Command check_command() {
  return {"check",       "Read the whole store and verify it",           "STORE",  1, 1,
          {json_flag()}, "The exit status is 1 if anything is wrong.\n", run_check};
}

}  // namespace biwalk::cli
