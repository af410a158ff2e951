#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "plugin/import/export.h"
#include "plugin/import/io/text.h"
#include "storage/folder/atomic_file.h"
#include "storage/folder/file.h"
#include "tools/cli/commands.h"
#include "tools/cli/interruption.h"
#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

// A device, a pipe, or a name for one of the caller's descriptors, none of which can be replaced.
bool is_stream(const std::string& path) {
  const std::filesystem::file_status status = std::filesystem::status(path);
  return (exists(status) && !is_regular_file(status)) ||
         import::starts_with_any(path, {"/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/"});
}

// Unlike `canonical`, this follows a link to a file that is not there yet.
std::string through_links(std::filesystem::path path) {
  while (is_symlink(path)) path = path.parent_path() / read_symlink(path);
  return path;
}

uint64_t export_to(const std::string& path, const storage::Store& store, import::ExportMode mode) {
  const storage::Snapshot snapshot = store.snapshot();
  const auto privacy = storage::Privacy::copy_of({store.path()});
  if (path == "-" || is_stream(path)) {
    const storage::File stream =
        path == "-" ? storage::File() : storage::File(path, O_WRONLY | O_APPEND);
    const int descriptor = stream.is_open() ? stream.descriptor() : STDOUT_FILENO;
    // The shell may have made a file for it.
    if (struct stat status = {}; fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode)) {
      privacy.apply(descriptor);
    }
    return import::export_edges(snapshot, mode, [&](std::string_view bytes) {
      write_all(descriptor, bytes, stream.is_open() ? path : "standard output");
    });
  }
  if (std::filesystem::exists(path) &&
      std::filesystem::canonical(path).parent_path() == store.path()) {
    throw UsageError(path + " is in the store's folder, where an export replaces no file");
  }
  hold_interruptions();
  storage::AtomicFile file(through_links(path), privacy);
  const uint64_t guarded = import::export_edges(snapshot, mode, [&](std::string_view bytes) {
    throw_if_interrupted();
    file.append(bytes);
  });
  file.publish();
  return guarded;
}

int run_export(const Arguments& arguments) {
  using enum import::ExportMode;
  arguments.forbid_together("raw", "spreadsheet-safe");
  const auto mode = arguments.has("raw")                ? kRaw
                    : arguments.has("spreadsheet-safe") ? kSpreadsheet
                                                        : kDefault;
  const std::vector<std::string>& operands = arguments.operands();
  const uint64_t guarded = export_to(operands.size() > 1 ? operands[1] : "-",
                                     storage::Store::open(operands[0], {.read_only = true}), mode);
  if (guarded > 0) {
    complain("guarded " + format_count(guarded, "name") +
             " with an apostrophe, so that a spreadsheet runs no formula. `biwalk import` takes "
             "it away again; for other programs, pass --raw");
  }
  return kSuccess;
}

}  // namespace

Command export_command() {
  return {"export",
          "Write the graph as CSV that imports to the same graph",
          "STORE [FILE]",
          1,
          2,
          {{"raw", "", "Put no apostrophe before names that a spreadsheet could run as formulas"},
           {"spreadsheet-safe", "", "Always guard, and add the byte-order mark that Excel needs"}},
          "Without FILE it goes to standard output. A file is as private as the store.\n"
          "A node without edges is a row of weight 0.\n",
          run_export};
}

}  // namespace biwalk::cli
