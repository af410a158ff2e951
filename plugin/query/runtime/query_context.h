// Invariants: the work that is recorded never passes `max_work`, and neither it nor any value
// depends on the number of threads.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "plugin/query/model/chain.h"
#include "plugin/query/query.h"

namespace biwalk::query {

// What was done, in a form that does not depend on the machine or the cache. Plans rest on these
// counts and never on the clock, which is what makes a seeded answer repeatable.
struct Effort {
  uint64_t pushes = 0;
  uint64_t edges = 0;
  uint64_t walks = 0;
  uint64_t steps = 0;
  uint64_t swept = 0;  // edges, in passes over the whole graph
  uint64_t sweeps = 0;
  uint64_t reads_by_clones = 0;  // for the report only

  uint64_t work() const { return edges + steps + swept; }
  Effort& operator+=(const Effort& more);
};

// The time that each kind of work takes, in units of pushing along one edge.
struct Costs {
  explicit Costs(const storage::GraphShape& shape);

  double of(const Effort& effort) const;

  double push;     // reading one node's list
  double step;     // one step of a walk
  double sweep;    // one step of power iteration over the whole graph
  double scatter;  // one edge of a step that reaches only some of it
};

class ThreadTeam;

// One request's limits, threads and counts.
class QueryContext {
 public:
  QueryContext(const Setting& setting, DeadEnds dead_ends);
  ~QueryContext();

  Chain& chain() { return chain_; }
  const storage::GraphShape& shape() const { return chain_.shape(); }
  uint32_t period() const { return chain_.period(); }
  const Costs& costs() const { return costs_; }
  uint64_t max_bytes() const { return resources_.max_bytes; }

  // Out of time, or cancelled. Any thread may ask.
  bool expired() const;
  // Whether work of this cost can be expected to end within the limits.
  bool affords(double cost) const;
  uint64_t work_left() const { return max_work_ - std::min(max_work_, effort_.work()); }
  void record(const Effort& effort) { effort_ += effort; }
  double cost_so_far() const { return costs_.of(effort_); }

  // Runs `task(index, worker, chain)` for every index below `count`, on several threads if `cost`
  // makes that worthwhile. `worker` is below `threads()`.
  using Task = std::function<void(size_t, size_t, Chain&)>;
  void run(size_t count, double cost, const Task& task);
  // Runs `task(first, end)` on ranges of kRange that cover `size` items, each a few cycles' work.
  static constexpr size_t kRange = 8192;
  void for_ranges(size_t size, const std::function<void(size_t, size_t)>& task);
  size_t threads() const { return std::max(1U, resources_.threads); }
  // Runs `part(index, context)` for independent parts, which share the work that is left.
  void run_parts(size_t count, double cost, const std::function<void(size_t, QueryContext&)>& part);
  // Runs `part(context)` with at most `max_work` of the work that is left.
  void run_within(uint64_t max_work, const std::function<void(QueryContext&)>& part);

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
  };

  QueryContext(const QueryContext& whole, Chain& chain, uint64_t max_work, bool alone);
  double elapsed_ms() const;
  uint64_t reads_by_clones() const;

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  Shared own_shared_;
  Shared& shared_ = own_shared_;
  std::unique_ptr<Chain> own_chain_;
  Chain& chain_;
  std::vector<std::unique_ptr<Chain>> clones_;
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
