#include "biwalk/import.h"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "plugin/import/import_table.h"
#include "plugin/import/options.h"
#include "plugin/import/read_graph.h"
#include "plugin/import/stored_prefixes.h"
#include "storage/bulk_load.h"
#include "storage/rules.h"
#include "storage/text.h"

namespace biwalk::import {
namespace {

using enum Directedness;

constexpr size_t kEdgesKept = 200;  // to compare with the store's names
constexpr size_t kEdgesShown = 10;

// A new store was begun as undirected, and then an edge had a direction.
struct MixedDirections : std::exception {};

// A bulk load that begins once it is known whether a new store is to be directed, and that
// reconciles each file's directedness with the store's.
class StoreSink : public EdgeSink {
 public:
  StoreSink(std::string path, const ImportOptions& options, const ImportProgress& progress,
            storage::Privacy privacy)
      : path_(std::move(path)),
        asked_(!options.undirected   ? kUnstated
               : *options.undirected ? kUndirected
                                     : kDirected),
        dry_run_(options.dry_run),
        two_kinds_(options.source_prefix != options.target_prefix),
        progress_(progress) {
    bulk_options_.progress = [this](double share) { report("", share); };
    bulk_options_.replace = options.replace;
    bulk_options_.privacy = std::move(privacy);
    if (!storage::Store::exists(path_)) return;
    store_ = storage::Store::open(path_, {.read_only = dry_run_});
    directed_ = store_->summary().directed;
    if (asked_ == kDirected && !directed_) {
      throw Error(ErrorCode::kBadRequest,
                  path_ + " is undirected, and stays so; leave --directed out, or use a new store");
    }
    begun_ = true;
    if (!dry_run_) load_ = std::make_unique<storage::BulkLoad>(*store_, bulk_options_);
  }

  void set_directedness(Directedness stated) override {
    if (!std::exchange(begun_, true)) {
      directed_ = (asked_ == kUnstated ? stated : asked_) != kUndirected;
      if (!dry_run_) load_ = std::make_unique<storage::BulkLoad>(path_, directed_, bulk_options_);
    }
    if (!directed_ && stated == kDirected && asked_ != kUndirected) {
      if (!store_) throw MixedDirections();
      throw Refusal(
          "these edges are directed but the store is undirected; pass --undirected to drop their "
          "direction");
    }
    both_ways_ = directed_ && (stated == kUndirected || asked_ == kUndirected);
    if (both_ways_) note("the store is directed, so each undirected edge was added both ways");
    if (stated == kDirected && asked_ == kUndirected) {
      note("the file is directed, but --undirected dropped the direction");
    }
    if (directed_ && stated == kUnstated && asked_ == kUnstated && !store_ && two_kinds_) {
      note(
          "the store is directed, so walks end at each target; to recommend, import with "
          "--undirected, or query with --direction both");
    }
    if (!directed_ && stated == kUnstated && asked_ == kUnstated) {
      note("the store is undirected, so these edges are too");
    }
  }

  void add_node(std::string_view name) override {
    dry_run_ ? storage::require_node_name(name) : load_->add_node(name);
    count_work();
  }

  void add_edge(std::string_view source, std::string_view target, double weight,
                std::string_view type) override {
    if (dry_run_) {
      // A dry run fails where the import would.
      storage::require_node_name(source);
      storage::require_node_name(target);
      storage::require_type_name(type);
    } else {
      load_->add_edge(source, target, weight, type);
      if (both_ways_ && source != target) load_->add_edge(target, source, weight, type);
    }
    if (first_edges_.size() < kEdgesKept) {
      first_edges_.push_back({std::string(source), std::string(target), weight, std::string(type)});
    }
    ++rows_;
    count_work();
  }

  void report(std::string_view file, std::optional<double> share) {
    file_ = file;
    share_ = share;
    if (progress_) progress_(file, share, rows_);
  }

  // Moves what is known here of the file just read to its report.
  void complete(FileReport& file, const ImportOptions& options, const IdSpaces& spaces) {
    for (std::string& note : std::exchange(notes_, {})) file.notes.push_back(std::move(note));
    std::vector<Edge> edges = std::exchange(first_edges_, {});
    const auto other = store_ && !options.same_nodes && !options.replace
                           ? find_other_prefix(store_->snapshot(), edges, options)
                           : std::nullopt;
    if (other && spaces.clash >= IdSpaces::Clash::kSharedNumber) {
      throw Refusal(*other +
                    "; pass the --source-prefix and --target-prefix of the earlier import, " +
                    "or --same-nodes to take the names as they are");
    }
    if (other)
      file.notes.push_back(*other + "; if they are one node, pass the earlier import's prefixes");
    edges.resize(std::min(edges.size(), dry_run_ ? kEdgesShown : 0));
    file.first_edges = std::move(edges);
  }

  ImportReply commit(std::vector<FileReport> files) {
    if (!begun_) set_directedness(kUnstated);
    if (dry_run_) {
      const storage::Summary now = store_ ? store_->summary() : storage::Summary();
      return {now.version, !store_, directed_, now.nodes, now.edges, std::move(files), true};
    }
    report("", 0);
    const storage::WriteResult written = load_->commit();
    return {written.version, !store_, directed_, written.nodes, written.edges, std::move(files)};
  }

 private:
  void note(const std::string& text) {
    if (std::find(notes_.begin(), notes_.end(), text) == notes_.end()) notes_.push_back(text);
  }

  // Some formats give many edges for few bytes, and those too must be open to interruption.
  void count_work() {
    constexpr uint64_t kBetweenReports = 1 << 16;
    if (++work_ % kBetweenReports == 0) report(file_, share_);
  }

  std::string path_;
  Directedness asked_;
  bool dry_run_;
  bool two_kinds_;
  const ImportProgress& progress_;
  storage::BulkOptions bulk_options_;
  std::optional<storage::Store> store_;
  std::unique_ptr<storage::BulkLoad> load_;
  bool begun_ = false;  // whether `directed_` is settled
  bool directed_ = true;
  bool both_ways_ = false;
  uint64_t rows_ = 0;
  uint64_t work_ = 0;
  std::string_view file_;
  std::optional<double> share_;
  std::vector<std::string> notes_;
  std::vector<Edge> first_edges_;
};

// A mistyped last name should not come to light after the first file has taken minutes.
void require_files(std::span<const std::string> files) {
  for (const std::string& file : files) {
    std::error_code error;
    if (file == "-") continue;
    if (file.find('\0') != std::string::npos) {
      throw Error(ErrorCode::kBadRequest, "the file name " + quote(file) + " holds a NUL");
    }
    if (std::filesystem::is_directory(file, error)) {
      throw located(Refusal("this is a folder; the store comes first, then the files"), file);
    }
    if (error) throw located(Refusal("cannot open it: " + error.message()), file);
  }
}

bool is_pipe(const std::string& file) {
  std::error_code ignored;
  return file == "-" || !std::filesystem::is_regular_file(file, ignored);
}

// A new store is a copy of its files. The modes of a pipe say nothing of what it carries.
storage::Privacy privacy_of(std::vector<std::string> files) {
  std::erase_if(files, is_pipe);
  return storage::Privacy::copy_of(std::move(files));
}

ImportReply load_files(const std::string& path, const std::vector<std::string>& files,
                       const ImportOptions& options, const ImportProgress& progress) {
  std::vector<FileReport> reports;
  StoreSink sink(path, options, progress, privacy_of(files));
  IdClashes clashes;
  for (const std::string& file : files) {
    const std::string name = file == "-" ? "standard input" : file;
    const auto on_read = [&](uint64_t done, uint64_t size) {
      const double share =
          static_cast<double>(done) / static_cast<double>(std::max(done, size) + 1);
      sink.report(name, size == 0 ? std::nullopt : std::optional(share));
    };
    try {
      reports.push_back(read_graph(open_file(file, on_read), name, options, sink, clashes));
      sink.complete(reports.back(), options, clashes.spaces());
    } catch (const Refusal& refusal) {
      throw located(refusal, name);
    }
  }
  return sink.commit(std::move(reports));
}

}  // namespace

ImportReply import_table(const std::string& path, ArrowTable& table, const ImportOptions& options,
                         const ImportProgress& progress) {
  StoreSink sink(path, options, progress, {});
  IdClashes clashes;
  FileReport report = {"the table", "Arrow"};
  Reading reading(options, sink, report, clashes);
  table.read_edges(reading);
  sink.complete(report, options, clashes.spaces());
  return sink.commit({std::move(report)});
}

}  // namespace biwalk::import

biwalk::ImportReply biwalk::import_files(const std::string& path,
                                         const std::vector<std::string>& files,
                                         const ImportOptions& options,
                                         const ImportProgress& progress) {
  using namespace biwalk::import;
  require_valid(files, options);
  storage::require_type_name(options.as_type.value_or(""));
  require_files(files);
  try {
    return load_files(path, files, options, progress);
  } catch (const MixedDirections&) {
    if (std::ranges::any_of(files, is_pipe)) {
      throw Error(ErrorCode::kBadRequest,
                  "directed edges follow undirected ones in a pipe; pass --directed to store the "
                  "undirected ones both ways, or --undirected to drop all direction");
    }
  }
  // Only a directed store holds both kinds, so the files are read again into one.
  ImportOptions directed = options;
  directed.undirected = false;
  return load_files(path, files, directed, progress);
}
