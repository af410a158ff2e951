#include "plugin/query/runtime/query_context.h"

#include <cmath>
#include <string>

#include "biwalk/error.h"
#include "plugin/query/model/invariant.h"
#include "plugin/query/runtime/thread_team.h"

namespace biwalk::query {
namespace {

constexpr std::chrono::milliseconds kPollEvery(20);

}  // namespace

QueryContext::QueryContext(const Setting& setting, DeadEnds dead_ends)
    : own_chain_(std::make_unique<MarkovChain>(setting.path, dead_ends == DeadEnds::kStay)),
      chain_(*own_chain_),
      costs_(chain_.shape()),
      resources_(setting.resources),
      timeout_ms_(std::min(setting.accuracy.timeout_ms, resources_.max_ms)),
      host_is_sooner_(resources_.max_ms < setting.accuracy.timeout_ms),
      max_work_(setting.accuracy.max_work.value_or(UINT64_MAX)),
      earlier_reads_(chain_.store_reads()) {}

QueryContext::QueryContext(const QueryContext& whole, MarkovChain& chain, uint64_t max_work,
                           bool alone)
    : start_(whole.start_),
      shared_(whole.shared_),
      chain_(chain),
      costs_(whole.costs_),
      resources_(whole.resources_),
      timeout_ms_(whole.timeout_ms_),
      max_work_(max_work) {
  if (alone) resources_.threads = 1;
}

QueryContext::~QueryContext() = default;

double QueryContext::elapsed_ms() const {
  return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start_)
      .count();
}

bool QueryContext::expired() const {
  const double now_ms = elapsed_ms();
  if (std::this_thread::get_id() == shared_.thread &&
      now_ms >= shared_.last_poll_ms + kPollEvery.count()) {
    shared_.last_poll_ms = now_ms;
    if (resources_.should_stop && resources_.should_stop()) shared_.stopped = true;
    if (const uint64_t pages = shared_.swept_pages; resources_.on_sweeps && pages > 0) {
      resources_.on_sweeps(static_cast<double>(pages * storage::kPageNodes) / shape().id_bound);
    }
  }
  return now_ms >= timeout_ms_ || shared_.stopped ||
         (resources_.cancel != nullptr && resources_.cancel->load(std::memory_order_relaxed));
}

void QueryContext::run(size_t count, double cost, const Task& task) {
  cost_to_share_ += count > 1 && cost >= 2 * kWorthAShare ? cost : 0;
  const auto worthwhile =
      static_cast<size_t>(std::min({cost / kWorthAShare, cost_to_share_ / kWorthAThread, 1e6}));
  size_t workers = std::max<size_t>(1, std::min({threads(), count, worthwhile}));
  while (clones_.size() + 1 < workers) {
    auto clone = chain_.clone();
    if (!clone) break;
    clones_.push_back(std::move(clone));
  }
  workers = std::min(workers, clones_.size() + 1);
  if (workers == 1) {
    for (size_t index = 0; index < count; ++index) task(index, 0, chain());
    return;
  }

  std::atomic<size_t> next = 0;
  const auto work = [&](size_t worker) {
    MarkovChain& chain = worker == 0 ? chain_ : *clones_[worker - 1];
    try {
      for (size_t index = next++; index < count; index = next++) task(index, worker, chain);
    } catch (...) {
      next = count;
      throw;
    }
    chain.rest();
  };
  if (!team_) team_ = std::make_unique<ThreadTeam>();
  team_->run(workers, work, [this] { expired(); });
}

void QueryContext::for_ranges(size_t size, const std::function<void(size_t, size_t)>& task) {
  run((size + kRange - 1) / kRange, static_cast<double>(size) / 8,
      [&](size_t index, size_t, MarkovChain&) {
        task(index * kRange, std::min(size, (index + 1) * kRange));
      });
}

void QueryContext::run_parts(size_t count, double cost,
                             const std::function<void(size_t, QueryContext&)>& part) {
  if (limits_work()) {
    // Parts need very different amounts. Each in turn may take what it needs, but for a quarter of
    // an equal share that is kept for each later one, so that none goes without.
    const uint64_t kept_for_each = work_left() / std::max<size_t>(count, 1) / 4;
    for (size_t index = 0; index < count; ++index) {
      run_within(work_left() - kept_for_each * (count - 1 - index),
                 [&](QueryContext& own) { part(index, own); });
    }
    return;
  }
  // A few parts each use all the threads; many are dealt out.
  const bool dealt = count >= threads();
  std::vector<Effort> efforts(threads());
  run(count, dealt ? cost : 0, [&](size_t index, size_t worker, MarkovChain& chain) {
    QueryContext context(*this, chain, UINT64_MAX, dealt);
    part(index, context);
    context.effort_.reads_by_clones = context.reads_by_clones();
    efforts[worker] += context.effort_;
  });
  for (const Effort& effort : efforts) record(effort);
}

void QueryContext::run_within(uint64_t max_work, const std::function<void(QueryContext&)>& part) {
  QueryContext context(*this, chain_, std::min(max_work, work_left()), false);
  part(context);
  context.effort_.reads_by_clones = context.reads_by_clones();
  record(context.effort_);
}

void QueryContext::blame_host_limits() const {
  if (host_is_sooner_ && elapsed_ms() >= timeout_ms_) {
    throw Error(ErrorCode::kTimeout,
                "the query needs longer than the " + std::to_string(std::llround(timeout_ms_)) +
                    " ms that this server allows; ask for less at once, or raise `epsilon` or "
                    "`delta`");
  }
  if (shared_.memory_limited && !expired()) {
    throw Error(ErrorCode::kTooLarge,
                "the query needs more than the " + std::to_string(max_bytes()) +
                    " bytes of memory that it may use; raise that limit, ask for less accuracy, "
                    "or set `max_work` to accept a rough answer");
  }
}

void QueryContext::blame_any_limit() const {
  blame_host_limits();
  if (expired()) {
    throw Error(ErrorCode::kTimeout,
                elapsed_ms() >= timeout_ms_
                    ? "`timeout_ms` ran out before every answer had a node; raise it, or ask for "
                      "less at once"
                    : "the query was cancelled before every answer had a node");
  }
  if (limits_work()) {
    throw Error(ErrorCode::kTimeout,
                "`max_work` ran out before every answer had a node; raise it, or ask for less at "
                "once");
  }
}

uint64_t QueryContext::reads_by_clones() const {
  uint64_t reads = effort_.reads_by_clones;
  for (const auto& clone : clones_) reads += clone->store_reads();
  return reads;
}

Report QueryContext::report(Method method, bool converged) const {
  invariant(effort_.work() <= max_work_);
  if (!converged) blame_host_limits();
  return {.method = method,
          .converged = converged,
          .pushes = effort_.pushes + effort_.sweeps * shape().node_count,
          .walks = effort_.walks,
          .steps = effort_.steps,
          .work = effort_.work(),
          .store_reads = chain_.store_reads() - earlier_reads_ + reads_by_clones(),
          .ms = elapsed_ms()};
}

}  // namespace biwalk::query
