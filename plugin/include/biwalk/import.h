// Loading files into a store, as `biwalk import` does. Later releases add fields at the end only.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "biwalk/edit.h"
#include "biwalk/error.h"
#include "biwalk/export.h"

namespace biwalk {

// Whatever is left empty is detected. Messages call each option by its flag, such as --as-type.
struct ImportOptions {
  // Each is a column's name or its number from 1, or the name of an attribute.
  std::string source = {};
  std::string target = {};
  std::string weight = {};
  std::string type = {};
  std::string names = {};  // the node attribute that holds the names

  std::optional<bool> undirected = {};  // false is --directed
  bool unweighted = false;
  std::optional<std::string> as_type = {};
  std::optional<bool> header = {};
  std::optional<char> decimal_mark = {};
  std::string encoding = {};
  std::string format = {};  // such as "csv" or "graphml"
  uint64_t skip_lines = 0;
  bool skip_bad_rows = false;

  // Put before the names at each end, to keep user 1 apart from film 1.
  std::string source_prefix = {};
  std::string target_prefix = {};
  bool same_nodes = false;  // equal ids in the two columns are one node, whatever the header says
  std::string delimiter_text = {};  // whatever --delimiter takes, such as ";", "tab" or "::"
  bool dry_run = false;             // reads the files to their end, and writes nothing
  bool replace =
      false;  // the files become the whole graph, which keeps its direction or lack of one
};

// What was read from one file, and what was assumed in reading it.
struct FileReport {
  std::string file;
  std::string format = {};
  uint64_t rows = 0;
  uint64_t bad_rows = 0;
  uint64_t comments = 0;  // those below the header or the first row
  std::vector<std::string> notes = {};
  std::vector<Edge> first_edges = {};  // in a dry run: up to ten, as they would be stored
};

struct ImportReply {
  uint64_t version = 0;
  bool created = false;
  bool directed = true;
  uint64_t nodes = 0;  // these two count the whole store
  uint64_t edges = 0;
  std::vector<FileReport> files = {};
  bool dry_run = false;  // then the version and the counts are those of the store as it is
};

// Told the file being read, or nothing once the store is being written; the share of that which is
// done, if known; and the rows so far. It may throw to give the import up.
using ImportProgress =
    std::function<void(std::string_view file, std::optional<double> share, uint64_t rows)>;

// Adds the files ("-" is standard input) to the store at `path` as one write, creating it if need
// be. The store may be open, here or elsewhere. After any failure it is as it was.
BIWALK_API ImportReply import_files(const std::string& path, const std::vector<std::string>& files,
                                    const ImportOptions& options = {},
                                    const ImportProgress& progress = {});

}  // namespace biwalk
