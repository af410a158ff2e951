#include "tools/cli/ranking_jobs.h"

#include <algorithm>

#include "plugin/import/io/encoding.h"
#include "plugin/import/io/lines.h"
#include "plugin/import/io/refusal.h"
#include "plugin/protocol/ranking_job.h"
#include "storage/rules.h"
#include "tools/cli/output.h"
#include "tools/cli/progress_line.h"
#include "tools/cli/replies.h"

namespace biwalk::cli {
namespace {

// The names in a file, one a line. Errors say where.
class NameFile {
 public:
  explicit NameFile(const std::string& path) : name_(path == "-" ? "standard input" : path) {
    located([&] {
      const auto note_size = [this](uint64_t, uint64_t size) { size_ = size; };
      stream_ = import::open_text(import::open_file(path, note_size), "UTF-8");
      lines_.emplace(*stream_);
    });
  }
  NameFile(const NameFile&) = delete;
  NameFile& operator=(const NameFile&) = delete;

  // Fewer than `count` only at the end. If there is a `snapshot`, it must have each.
  std::vector<Nodes> read(size_t count, const storage::Snapshot* snapshot) {
    std::vector<Nodes> names;
    located([&] {
      while (names.size() < count && lines_ && lines_->next()) {
        const std::string name(lines_->text());
        bytes_read_ += name.size() + 1;
        if (name.empty()) continue;
        storage::require_node_name(name);
        if (snapshot != nullptr && !snapshot->find_node(name)) {
          throw Error(ErrorCode::kUnknownNode,
                      "no node named " + quote(name) + "; --unknown ignore passes over such names");
        }
        names.emplace_back(name);
      }
    });
    return names;
  }

  // Nothing for a pipe.
  std::optional<double> share_read() const {
    if (size_ == 0) return std::nullopt;
    return static_cast<double>(bytes_read_) / static_cast<double>(size_);
  }

 private:
  void located(const std::function<void()>& action) const {
    const auto place = [&] {
      return name_ + (lines_ ? ", line " + std::to_string(lines_->number()) : "");
    };
    try {
      protocol::locate_errors(place, action);
    } catch (const import::Refusal& refusal) {
      throw Error(refusal.code, place() + ": " + refusal.what());
    }
  }

  std::string name_;
  std::unique_ptr<import::Stream> stream_;
  std::optional<import::Lines> lines_;
  uint64_t size_ = 0;
  uint64_t bytes_read_ = 0;
};

// `share_done` is called only while progress is shown, since it may have to count the anchors.
bool print_job(protocol::StoreRankingJob& job, bool directed, const query::Resources& resources,
               const Arguments& arguments,
               const std::function<std::optional<double>()>& share_done) {
  ProgressLine progress;
  bool converged = true;
  for (bool is_first = true; const auto page = job.next_page(resources); is_first = false) {
    converged = converged && page->report.converged;
    progress.erase();
    if (is_first) complain_of_one_way_walks(job.request(), *page, directed);
    complain_of_short_rankings(*page);
    arguments.has("json") ? print_json(*page)
                          : print(format_rankings(job.request(), *page, is_first));
    if (progress.is_visible()) progress.show("Ranked", job.done(), "name", share_done());
  }
  return converged;
}

}  // namespace

bool print_pages(const storage::Snapshot& snapshot, TopRequest request,
                 const query::Resources& resources, const Arguments& arguments) {
  protocol::StoreRankingJob job(snapshot, std::move(request));
  return print_job(job, snapshot.summary().directed, resources, arguments, [&] {
    return static_cast<double>(job.done()) / static_cast<double>(job.size());
  });
}

bool print_rankings_of_file(const storage::Snapshot& snapshot, TopRequest request,
                            const query::Resources& resources, const Arguments& arguments) {
  const bool toward = arguments.has("to-file");
  const auto names = toward ? &TopRequest::targets : &TopRequest::sources;
  if (!(request.*names).empty())
    throw UsageError("--fields may not have the names that the file gives");
  if (request.limit || request.after || !request.without_each.empty()) {
    throw UsageError("limit, after and without_each do not apply to a file of names");
  }
  NameFile file(arguments.all(toward ? "to-file" : "from-file").back());
  protocol::StoreRankingJob job(snapshot, std::move(request), [&](TopRequest& page, size_t count) {
    page.*names = file.read(count, page.unknown == Unknown::kError ? &snapshot : nullptr);
    return (page.*names).size();
  });
  return print_job(job, snapshot.summary().directed, resources, arguments,
                   [&] { return file.share_read(); });
}

}  // namespace biwalk::cli
