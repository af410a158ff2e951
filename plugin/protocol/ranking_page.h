// Which rankings one reply to `top` holds, and where the next reply goes on.
#pragma once

#include "plugin/protocol/cursor.h"
#include "plugin/protocol/ranking.h"

namespace biwalk::protocol {

template <class Node>
bool ranks_sources(const TopRequestOf<Node>& request) {
  return !request.target.left_out() || !request.targets.empty() || request.each_target;
}

// The prefix of `each_source` or `each_target`, if there is one.
template <class Node>
const std::optional<std::string>& each_prefix(const TopRequestOf<Node>& request) {
  return request.each_target ? request.each_target : request.each_source;
}

template <class Node>
bool is_batch(const TopRequestOf<Node>& request) {
  return !request.sources.empty() || !request.targets.empty() || each_prefix(request);
}

template <class Node>
bool is_paged(const TopRequestOf<Node>& request) {
  return each_prefix(request) || request.limit || request.after;
}

// Those that the request names. Never empty: a source that is left out stands for every node.
template <class Node>
std::span<const NodesOf<Node>> named_anchors(const TopRequestOf<Node>& request) {
  if (!request.sources.empty()) return request.sources;
  if (!request.targets.empty()) return request.targets;
  return {ranks_sources(request) ? &request.target : &request.source, 1};
}

// Without a `limit`, a page is sized for about a second of work: enough for its rankings to share
// some, and little enough to show progress. Work is counted, so the pages are the same in each run.
inline constexpr uint64_t kFirstPageSize = 32;
inline constexpr double kPageWork = 2e9;
inline constexpr double kWorkOfAStep = 500;  // which may be a read from the store
inline constexpr uint64_t kPageResults = 100'000;

inline uint64_t next_page_size(uint64_t rankings, const Report& report, uint64_t k) {
  constexpr double kMostGrowth = 32;  // the first few may have been unusually cheap
  const double work =
      static_cast<double>(report.work + 1) + kWorkOfAStep * static_cast<double>(report.steps);
  const double growth = std::min(kPageWork / work, kMostGrowth);
  const auto size = static_cast<uint64_t>(static_cast<double>(rankings) * growth);
  return std::max(std::min(size, kPageResults / k), kFirstPageSize);
}

template <class Node>
class RankingPage {
 public:
  RankingPage(const Resolver<Node>& resolver, const TopRequestOf<Node>& request)
      : request_(request), anchors_(named_anchors(request)) {
    if (!is_paged(request)) return;
    const std::optional<std::string>& prefix = each_prefix(request);
    if (request.after) start_ = read_job_cursor<Node>(*request.after, prefix.has_value());
    size_t size = std::min(request.limit.value_or(start_.page_size), kMaxResults / request.k);
    if (prefix) {
      for (auto& listed : resolver.list(*prefix, start_.last, size + 1)) {
        listed_.emplace_back(std::move(listed.node));
      }
      anchors_ = listed_;
    } else if (start_.done < anchors_.size()) {
      anchors_ = anchors_.subspan(start_.done);
    } else {
      refuse("'after' lies beyond the last ranking; pass the 'next' of the page before");
    }
    size = std::min(size, anchors_.size());
    while (size > 1 && name_bytes(anchors_.first(size)) * request.k > kMaxResultNameBytes)
      size /= 2;
    is_last_ = size == anchors_.size();
    anchors_ = anchors_.first(size);
  }
  RankingPage(const RankingPage&) = delete;
  RankingPage& operator=(const RankingPage&) = delete;

  std::span<const NodesOf<Node>> anchors() const { return anchors_; }
  size_t first_index() const { return start_.done; }

  // `reply` has its report already.
  void add_paging(ScoreReplyOf<Node>& reply) const {
    reply.is_page = is_paged(request_);
    JobPosition<Node> next{start_.done + anchors_.size(),
                           next_page_size(anchors_.size(), reply.report, request_.k)};
    for (const NodesOf<Node>& anchor :
         std::span(listed_).first(std::min(listed_.size(), anchors_.size()))) {
      reply.anchors.push_back(anchor.members().front().node);
    }
    if (!reply.anchors.empty()) next.last = reply.anchors.back();
    if (!is_last_) reply.next = job_cursor(next);
  }

 private:
  const TopRequestOf<Node>& request_;
  JobPosition<Node> start_{.page_size = kFirstPageSize};
  std::vector<NodesOf<Node>> listed_;
  std::span<const NodesOf<Node>> anchors_;
  bool is_last_ = true;
};

}  // namespace biwalk::protocol
