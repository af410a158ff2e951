#include "tools/cli/ranking_jobs.h"

#include <algorithm>

#include "plugin/import/io/lines.h"
#include "plugin/import/reading.h"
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
      stream_ = import::open_file(path, [this](uint64_t, uint64_t size) { size_ = size; });
      constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
      if (stream_->peek(3).starts_with(kByteOrderMark)) stream_->consume(kByteOrderMark.size());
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

void print_page(const TopRequest& request, const ScoreReply& reply, bool is_first,
                const Arguments& arguments) {
  complain_of_short_rankings(reply);
  arguments.has("json") ? print_json(reply) : print(format_rankings(request, reply, is_first));
}

}  // namespace

bool print_pages(const storage::Snapshot& snapshot, TopRequest request,
                 const query::Resources& resources, const Arguments& arguments) {
  protocol::StoreRankingJob job(snapshot, std::move(request));
  ProgressLine progress;
  bool converged = true;
  for (bool is_first = true; !job.has_ended(); is_first = false) {
    const ScoreReply reply = job.next_page(resources);
    converged = converged && reply.report.converged;
    progress.erase();
    if (is_first) complain_of_one_way_walks(job.request(), reply, snapshot.summary().directed);
    print_page(job.request(), reply, is_first, arguments);
    if (job.has_ended() || !progress.is_visible()) continue;
    progress.show("Ranked", job.done(), "name",
                  static_cast<double>(job.done()) / static_cast<double>(job.size()));
  }
  return converged;
}

bool print_rankings_of_file(const storage::Snapshot& snapshot, TopRequest request,
                            const query::Resources& resources, const Arguments& arguments) {
  const bool toward = arguments.has("to-file");
  std::vector<Nodes>& names = toward ? request.targets : request.sources;
  if (!names.empty()) throw UsageError("--fields may not have the names that the file gives");
  if (request.limit || request.after || !request.without_each.empty()) {
    throw UsageError("limit, after and without_each do not apply to a file of names");
  }
  NameFile file(arguments.all(toward ? "to-file" : "from-file").back());
  size_t batch_size = protocol::kFirstPageSize;
  const bool needs_known = request.unknown == Unknown::kError;
  ProgressLine progress;
  bool converged = true;
  for (size_t done = 0;; done += names.size()) {
    batch_size =
        std::clamp<size_t>(protocol::kMaxResults / std::max<size_t>(request.k, 1), 1, batch_size);
    names = file.read(batch_size, needs_known ? &snapshot : nullptr);
    if (names.empty()) return converged;
    ScoreReply reply = protocol::ask<protocol::TopOp>(snapshot, request, resources);
    converged = converged && reply.report.converged;
    for (Result& result : reply.results) result.query = done + result.query.value_or(0);
    for (ShortRanking& ranking : reply.short_rankings) {
      ranking.query = done + ranking.query.value_or(0);
    }
    progress.erase();
    if (done == 0) complain_of_one_way_walks(request, reply, snapshot.summary().directed);
    print_page(request, reply, done == 0, arguments);
    batch_size = protocol::next_page_size(names.size(), reply.report, request.k);
    progress.show("Ranked", done + names.size(), "name", file.share_read());
  }
}

}  // namespace biwalk::cli
