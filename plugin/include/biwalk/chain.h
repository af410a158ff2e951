// Scores on a Markov chain that is given by two functions, with no stored graph. It may have
// infinitely many states: a query meets only those near its sources and targets.
#pragma once

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "biwalk/detail/numbered_chain.h"

namespace biwalk {

struct ChainOptions {
  uint32_t max_states = uint32_t{1} << 22;  // a query that meets more is `too_large`
};

// `State` is copyable and has ==. Each query calls the functions on the caller's thread, at most
// once for a state, and keeps nothing afterwards. What they throw reaches the caller.
template <class State, class Hash = std::hash<State>>
class Chain {
 public:
  // Where a step can lead, with weights of 0 or more that need not add up to 1.
  using Successors = std::function<std::vector<Weighted<State>>(const State&)>;
  // Every state from which a step can lead here. Listing too many does no harm.
  using Predecessors = std::function<std::vector<State>(const State&)>;

  Chain(Successors successors, Predecessors predecessors, const ChainOptions& options = {})
      : successors_(std::move(successors)),
        predecessors_(std::move(predecessors)),
        options_(options) {}

  // As on a store, but each needs a source (or for `top` a target), and takes no edge filter or
  // prefix.
  ScoreReplyOf<State> score(const ScoreRequestOf<State>& request,
                            const QueryOptions& options = {}) const {
    return ask(request, options);
  }
  ScoreReplyOf<State> top(const TopRequestOf<State>& request,
                          const QueryOptions& options = {}) const {
    return ask(request, options);
  }
  ExplainReplyOf<State> explain(const ExplainRequestOf<State>& request,
                                const QueryOptions& options = {}) const {
    return ask(request, options);
  }

 private:
  // Seeded values depend on the numbering, so each query starts its own.
  template <class Request>
  auto ask(const Request& request, const QueryOptions& options) const {
    using detail::StateId;
    detail::Numbering<State, Hash> numbering(options_.max_states);
    const auto id_of = [&](const State& state) { return numbering.add(state); };
    const auto successors = [&](StateId id) {
      std::vector<Weighted<StateId>> steps;
      for (const Weighted<State>& step : successors_(numbering.state(id))) {
        if (step.weight != 0) steps.push_back({id_of(step.node), step.weight});
      }
      return steps;
    };
    const auto predecessors = [&](StateId id) {
      std::vector<StateId> origins;
      for (const State& origin : predecessors_(numbering.state(id))) {
        origins.push_back(id_of(origin));
      }
      return origins;
    };
    return detail::ask(detail::NumberedChain(successors, predecessors, options_.max_states),
                       numbering, id_of, request, options);
  }

  Successors successors_;
  Predecessors predecessors_;
  ChainOptions options_;
};

}  // namespace biwalk
