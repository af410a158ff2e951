// Every ranking of a request, a page at a time. The hosts in this process all page through this.
#pragma once

#include "plugin/protocol/ops/top.h"

namespace biwalk::protocol {

// `Graph` is a snapshot or a resolver, so that all pages are of one version.
template <class Node, class Graph>
class RankingJob {
 public:
  // Puts up to `count` further anchors in the request, in place of the last, and returns how many.
  using Feed = std::function<size_t(TopRequestOf<Node>& request, size_t count)>;

  // `keeps_all` is for a caller that gains nothing from small pages. Throws for a bad request.
  RankingJob(Graph graph, TopRequestOf<Node> request, bool keeps_all = false)
      : graph_(std::move(graph)), request_(std::move(request)), left_(request_.accuracy) {
    if (is_batch(request_) && !request_.limit) {
      adapts_ = !keeps_all && !is_limited();
      request_.limit = adapts_ ? kFirstPageSize : kMaxResults;
    }
    validate<TopOp>(request_, request_fields<TopOp>(request_));
    if (request_.after) {
      start_ = read_job_cursor<Node>(*request_.after, each_prefix(request_).has_value());
    }
    done_ = start_.done;
    if (request_.unknown == Unknown::kError) require_known_anchors();
  }

  // For anchors that are read as the job goes. Their number is not known, so there is no `size`,
  // and the limits on time and work are for each page.
  RankingJob(Graph graph, TopRequestOf<Node> request, Feed feed)
      : graph_(std::move(graph)), request_(std::move(request)), feed_(std::move(feed)) {}

  const TopRequestOf<Node>& request() const { return request_; }
  // These count the rankings before the request's own `after` too.
  size_t done() const { return done_; }
  size_t size() {
    if (!size_) size_ = each_prefix(request_) ? count_listed() : named_anchors(request_).size();
    return *size_;
  }

  // Nothing after the last.
  std::optional<ScoreReplyOf<Node>> next_page(const query::Resources& resources) {
    if (ended_) return std::nullopt;
    if (feed_) return next_fed_page(resources);
    if (is_limited()) share_limits();
    ScoreReplyOf<Node> reply = run_valid<TopOp>(graph_, request_, resources);
    left_.timeout_ms = std::max(left_.timeout_ms - reply.report.ms, 0.0);
    if (left_.max_work) *left_.max_work -= std::min(*left_.max_work, reply.report.work);
    const bool is_listing = each_prefix(request_).has_value();
    ended_ = !reply.next;
    if (reply.next) {
      done_ = read_job_cursor<Node>(*reply.next, is_listing).done;
    } else {
      done_ = is_listing ? done_ + reply.anchors.size() : size();
    }
    request_.after = reply.next;
    if (adapts_) request_.limit.reset();
    return reply;
  }

 private:
  static constexpr bool kIsStore = std::is_same_v<Graph, storage::Snapshot>;
  static constexpr size_t kNamesAtOnce = 4096;

  decltype(auto) resolver() const {
    if constexpr (kIsStore) {
      return StoreResolver(graph_);
    } else {
      return (graph_);
    }
  }

  std::optional<ScoreReplyOf<Node>> next_fed_page(const query::Resources& resources) {
    const size_t most = kMaxResults / std::max<size_t>(request_.k, 1);
    const size_t count = feed_(request_, std::clamp<size_t>(most, 1, fed_page_size_));
    if (count == 0) return std::nullopt;
    ScoreReplyOf<Node> reply = ask<TopOp>(graph_, request_, resources);
    for (auto& result : reply.results) result.query = done_ + result.query.value_or(0);
    for (auto& ranking : reply.short_rankings) ranking.query = done_ + ranking.query.value_or(0);
    done_ += count;
    fed_page_size_ = next_page_size(count, reply.report, request_.k);
    return reply;
  }

  bool is_limited() const { return left_.timeout_ms != kNoTimeout || left_.max_work; }

  // The caller's limits are for the whole job, so a page gets its share of what is left of them.
  void share_limits() {
    const size_t rest = std::max(size(), done_ + 1) - done_;
    const size_t page =
        std::min<size_t>({request_.limit.value_or(1), kMaxResults / request_.k, rest});
    request_.accuracy.timeout_ms =
        left_.timeout_ms * (static_cast<double>(page) / static_cast<double>(rest));
    if (left_.max_work) {
      request_.accuracy.max_work = page == rest ? *left_.max_work : *left_.max_work / rest * page;
    }
  }

  // A misspelt name should not end the job after most of its work.
  void require_known_anchors() const {
    // A follower that is behind may lack the name only for that reason.
    if constexpr (kIsStore) require_position(graph_, request_.wait_for);
    const std::span<const NodesOf<Node>> anchors = named_anchors(request_);
    const Side side = ranks_sources(request_) ? Side::kTarget : Side::kSource;
    for (size_t first = 0; first < anchors.size(); first += kNamesAtOnce) {
      resolver().resolve(anchors.subspan(first, std::min(kNamesAtOnce, anchors.size() - first)),
                         side);
    }
  }

  size_t count_listed() const {
    JobPosition<Node> position = start_;
    for (;;) {
      auto names = resolver().list(each_prefix(request_).value_or(""), position.last, kNamesAtOnce);
      position.done += names.size();
      if (names.size() < kNamesAtOnce) return position.done;
      position.last = std::move(names.back().node);
    }
  }

  const Graph graph_;
  TopRequestOf<Node> request_;  // for the next page
  Accuracy left_;               // of the limits on time and work
  JobPosition<Node> start_;
  Feed feed_;
  size_t fed_page_size_ = kFirstPageSize;
  bool adapts_ = false;  // whether each page after the first has the size that its cursor gives
  size_t done_ = 0;
  std::optional<size_t> size_;
  bool ended_ = false;
};

using StoreRankingJob = RankingJob<std::string, storage::Snapshot>;

}  // namespace biwalk::protocol
