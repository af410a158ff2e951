// The forward push of Andersen, Chung and Lang: moves on each residual that is above a threshold
// for each of its node's edges. PageRank needs no count of steps, so its push goes on from where it
// stopped. Any other series is pushed step by step (Kloster and Gleich), from the start each time.
//
// Invariant: that of Approximation, with no negative residual.
#pragma once

#include <memory>

#include "plugin/query/kernels/approximation.h"
#include "plugin/query/kernels/forward_step.h"
#include "plugin/query/model/kernel_options.h"
#include "plugin/query/model/series.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

class ForwardPush {
 public:
  // The probabilities of `source` add up to 1. It must outlive the push.
  static std::unique_ptr<ForwardPush> make(QueryContext& context, const Series& series,
                                           const NodeSet& source, const ListGuess& guess);
  virtual ~ForwardPush() = default;

  // Both use at most `max_edges` of the work that is left. The first lowers the threshold until the
  // push has cost about `budget` in all.
  void advance(double budget, uint64_t max_edges);
  // False if `max_cost` or a limit left a residual above the threshold.
  bool push_down_to(double threshold, uint64_t max_edges, double max_cost = INFINITY);
  // Whether a limit keeps it from going further.
  bool capped() const { return capped_; }
  // Valid until the next push.
  virtual Approximation approximation() const = 0;
  virtual size_t reached() const { return approximation().known.size; }
  // What is known of the nodes that score `least`, or of only those pushed if they are `enough`.
  virtual NodeSet leading_scores(double least, size_t enough) const;

 protected:
  ForwardPush(QueryContext& context, const Series& series, const ListGuess& guess)
      : context_(context), series_(series), guess_(guess) {}

  virtual void spend(double budget) = 0;
  virtual void run_at(double threshold) = 0;

  // Counts a list that is about to be pushed. False if the cost or a limit rules it out. The push
  // holds `bytes` so far, and each edge may add `bytes_per_edge`.
  bool admit(uint32_t edges, size_t bytes, size_t bytes_per_edge);
  // Records what was admitted since the last call, out of so many lists that were read.
  void end_batch(size_t lists);
  // For ListGuess's second test.
  std::span<const double> guess_edges(uint32_t phase, std::span<const NodeId> nodes);
  // Adds the rounding of a sum of so many terms, and checks the result.
  void complete(Approximation& approximation, size_t terms) const;

  QueryContext& context_;
  const Series& series_;
  const ListGuess guess_;
  ForwardStep step_;
  double threshold_ = 0;
  double cost_ = 0;
  double max_cost_ = 0;
  bool held_back_ = false;  // a list was too long for `max_cost_`
  bool capped_ = false;

 private:
  uint64_t max_edges_ = 0;
  Effort admitted_;
  std::vector<double> guesses_;
};

inline bool ForwardPush::admit(uint32_t edges, size_t bytes, size_t bytes_per_edge) {
  // The rest is for walks, and for what the caller keeps.
  constexpr size_t kPartsOfMemory = 4;
  if (cost_ + context_.costs().forward * edges > max_cost_) {
    held_back_ = true;
    return false;
  }
  const uint64_t all = admitted_.edges + edges;
  capped_ = capped_ || all > max_edges_;
  if (!capped_ && bytes + all * bytes_per_edge > context_.max_bytes() / kPartsOfMemory) {
    context_.note_memory_limit();
    capped_ = true;
  }
  if (capped_) return false;
  ++admitted_.pushes;
  admitted_.edges = all;
  cost_ += context_.costs().forward * edges;
  return true;
}

}  // namespace biwalk::query
