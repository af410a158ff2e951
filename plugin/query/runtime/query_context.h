// Invariants: the work that is recorded never passes `max_work`, and neither it nor any value
// depends on the number of threads.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "plugin/query/model/markov_chain.h"
#include "plugin/query/plan/costs.h"
#include "plugin/query/query.h"

namespace biwalk::query {

class ThreadTeam;

// One request's limits, threads and counts.
class QueryContext {
 public:
  QueryContext(const Setting& setting, DeadEnds dead_ends);
  ~QueryContext();

  MarkovChain& chain() { return chain_; }
  const storage::GraphShape& shape() const { return chain_.shape(); }
  uint32_t period() const { return chain_.period(); }
  const Costs& costs() const { return costs_; }
  uint64_t max_bytes() const { return resources_.max_bytes; }

  // Out of time, or cancelled. Any thread may ask.
  bool expired() const;
  PlanInput plan_input() const {
    return {shape(), costs_, period(), max_bytes(), work_left(), timeout_ms_};
  }
  bool limits_work() const { return max_work_ != UINT64_MAX; }
  uint64_t work_left() const { return max_work_ - std::min(max_work_, effort_.work()); }
  void record(const Effort& effort) { effort_ += effort; }
  double cost_so_far() const { return costs_.of(effort_); }

  // Runs `task(index, worker, chain)` for every index below `count`, on several threads if `cost`
  // makes that worthwhile. `worker` is below `threads()`.
  using Task = std::function<void(size_t, size_t, MarkovChain&)>;
  void run(size_t count, double cost, const Task& task);
  // Runs `task(first, end)` on ranges of kRange that cover `size` items, each a few cycles' work.
  static constexpr size_t kRange = 8192;
  void for_ranges(size_t size, const std::function<void(size_t, size_t)>& task);
  size_t threads() const { return std::max(1U, resources_.threads); }
  // Runs `part(index, context)` for independent parts, which share the work that is left.
  void run_parts(size_t count, double cost, const std::function<void(size_t, QueryContext&)>& part);
  // Runs `part(context)` with at most `max_work` of the work that is left.
  void run_within(uint64_t max_work, const std::function<void(QueryContext&)>& part);

  // Says that a page of a sweep is done. Any thread may.
  void note_swept_page() const { shared_.swept_pages.fetch_add(1, std::memory_order_relaxed); }
  // Says that `max_bytes` kept a method from going further. Any thread may.
  void note_memory_limit() const { shared_.memory_limited = true; }
  // For an answer that falls short: throws if that is due to a limit of the host.
  void blame_host_limits() const;
  // For an answer that has not converged and lists no node: throws if a limit may be the cause.
  void blame_any_limit() const;
  // Calls `blame_host_limits` unless it has `converged`.
  Report report(Method method, bool converged) const;

 private:
  // What the parts of a request share.
  struct Shared {
    std::thread::id thread = std::this_thread::get_id();  // the one that asks `should_stop`
    double last_poll_ms = 0;
    std::atomic<bool> stopped = false;
    std::atomic<bool> memory_limited = false;
    std::atomic<uint64_t> swept_pages = 0;
  };

  QueryContext(const QueryContext& whole, MarkovChain& chain, uint64_t max_work, bool alone);
  double elapsed_ms() const;
  uint64_t reads_by_clones() const;

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  Shared own_shared_;
  Shared& shared_ = own_shared_;
  std::unique_ptr<MarkovChain> own_chain_;
  MarkovChain& chain_;
  std::vector<std::unique_ptr<MarkovChain>> clones_;
  std::unique_ptr<ThreadTeam> team_;
  double cost_to_share_ = 0;  // of all the work so far that threads could have shared
  Costs costs_;
  Resources resources_;
  double timeout_ms_;  // the request's own or the host's, whichever is sooner
  bool host_is_sooner_ = false;
  uint64_t max_work_;
  uint64_t earlier_reads_ = 0;
  Effort effort_;
};

}  // namespace biwalk::query
