// What chain.h and boost_chain.h are built on: the queries on states that are numbered from 0, and
// the translation between those numbers and a caller's own states. Not for direct use.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "biwalk/error.h"
#include "biwalk/export.h"
#include "biwalk/options.h"
#include "biwalk/reply.h"
#include "biwalk/request.h"

namespace biwalk::detail {

using StateId = uint32_t;

// Stands for a state that the graph lacks.
inline constexpr StateId kUnknownState = UINT32_MAX;

// An edge in each row.
struct NumberedEdges {
  std::vector<StateId> sources;
  std::vector<StateId> targets;
  std::vector<double> weights;
};

class BIWALK_API NumberedChain {
 public:
  using Successors = std::function<std::vector<Weighted<StateId>>(StateId)>;
  using Predecessors = std::function<std::vector<StateId>(StateId)>;

  // A whole graph. If it is not `directed`, each edge leads both ways.
  NumberedChain(StateId states, const NumberedEdges& edges, bool directed);
  // A chain that each query explores afresh. The functions give ids below `max_states`.
  NumberedChain(Successors successors, Predecessors predecessors, StateId max_states);

  ScoreReplyOf<StateId> ask(const ScoreRequestOf<StateId>& request,
                            const QueryOptions& options) const;
  ScoreReplyOf<StateId> ask(const TopRequestOf<StateId>& request,
                            const QueryOptions& options) const;
  // These two are for a whole graph.
  VectorReplyOf<StateId> ask(const VectorRequestOf<StateId>& request,
                             const QueryOptions& options) const;
  ClusterReplyOf<StateId> ask(const ClusterRequestOf<StateId>& request,
                              const QueryOptions& options) const;
  ExplainReplyOf<StateId> ask(const ExplainRequestOf<StateId>& request,
                              const QueryOptions& options) const;
  ConductanceReplyOf<StateId> ask(const ConductanceRequestOf<StateId>& request,
                                  const QueryOptions& options) const;

 private:
  struct Edges;
  std::shared_ptr<const Edges> edges_;
};

// Numbers states in the order in which they are met.
template <class State, class Hash>
class Numbering {
 public:
  explicit Numbering(StateId capacity) : capacity_(capacity) {}
  Numbering(const Numbering&) = delete;
  Numbering& operator=(const Numbering&) = delete;

  StateId add(const State& state) {
    const auto [entry, is_new] = ids_.try_emplace(state, size());
    if (!is_new) return entry->second;
    if (size() == capacity_) {
      throw Error(ErrorCode::kTooLarge, "the query met more than " + std::to_string(capacity_) +
                                            " states; raise max_states, or set max_work");
    }
    states_.push_back(&entry->first);
    return entry->second;
  }

  StateId find(const State& state) const {
    const auto entry = ids_.find(state);
    return entry == ids_.end() ? kUnknownState : entry->second;
  }

  const State& state(StateId id) const { return *states_[id]; }
  StateId size() const { return static_cast<StateId>(states_.size()); }

 private:
  StateId capacity_;
  std::unordered_map<State, StateId, Hash> ids_;
  std::vector<const State*> states_;  // the keys of `ids_`, which never move
};

// Copies a request or a reply with each of its nodes replaced by `convert(node)`.
template <class From, class To>
class Translation {
 public:
  explicit Translation(std::function<To(const From&)> convert) : convert_(std::move(convert)) {}

  // The structured bindings stop compiling when a struct gains a field that is not copied here.
  ScoreRequestOf<To> operator()(const ScoreRequestOf<From>& request) const {
    const auto& [sources, targets, measure, by_step, edges, accuracy, unknown, wait_for,
                 skip_dead_ends, degree_power] = request;
    return {each(sources), each(targets), measure,  by_step,        edges,
            accuracy,      unknown,       wait_for, skip_dead_ends, degree_power};
  }
  TopRequestOf<To> operator()(const TopRequestOf<From>& request) const {
    const auto& [source, target, k, prefix, exclude, measure, edges, accuracy, sources, targets,
                 degree_power, among, without, min_value, unknown, wait_for, each_source,
                 each_target, limit, after, without_each] = request;
    std::vector<std::vector<To>> lists;
    lists.reserve(without_each.size());
    for (const std::vector<From>& list : without_each) lists.push_back(nodes(list));
    return {part(source),   part(target), k,
            prefix,         exclude,      measure,
            edges,          accuracy,     each(sources),
            each(targets),  degree_power, nodes(among),
            nodes(without), min_value,    unknown,
            wait_for,       each_source,  each_target,
            limit,          after,        std::move(lists)};
  }
  VectorRequestOf<To> operator()(const VectorRequestOf<From>& request) const {
    const auto& [source, target, tolerance, zeros, prefix, exclude, measure, edges, accuracy,
                 degree_power, among, without, min_value, unknown, wait_for] = request;
    return {part(source), part(target),   tolerance, zeros,    prefix,
            exclude,      measure,        edges,     accuracy, degree_power,
            nodes(among), nodes(without), min_value, unknown,  wait_for};
  }
  ClusterRequestOf<To> operator()(const ClusterRequestOf<From>& request) const {
    const auto& [source, max_size, measure, edges, accuracy, unknown, wait_for] = request;
    return {part(source), max_size, measure, edges, accuracy, unknown, wait_for};
  }
  ExplainRequestOf<To> operator()(const ExplainRequestOf<From>& request) const {
    const auto& [source, target, k, measure, edges, accuracy, wait_for, by, degree_power] = request;
    return {part(source), part(target), k, measure, edges, accuracy, wait_for, by, degree_power};
  }
  ConductanceRequestOf<To> operator()(const ConductanceRequestOf<From>& request) const {
    const auto& [steps, named, sample, threshold, edges, accuracy, wait_for] = request;
    return {steps, nodes(named), sample, threshold, edges, accuracy, wait_for};
  }
  ScoreReplyOf<To> operator()(const ScoreReplyOf<From>& reply) const {
    const auto& [version, report, results, position, short_rankings, is_page, next, anchors] =
        reply;
    return {version,        report,  each(results), position,
            short_rankings, is_page, next,          nodes(anchors)};
  }
  VectorReplyOf<To> operator()(const VectorReplyOf<From>& reply) const {
    const auto& [version, report, within, ranked, values, position] = reply;
    return {version, report, within, nodes(ranked), values, position};
  }
  ClusterReplyOf<To> operator()(const ClusterReplyOf<From>& reply) const {
    const auto& [version, report, members, conductance, cut, volume, position] = reply;
    return {version, report, nodes(members), conductance, cut, volume, position};
  }
  ExplainReplyOf<To> operator()(const ExplainReplyOf<From>& reply) const {
    const auto& [version, report, result, paths, complete, position, by, parts] = reply;
    return {version, report, part(result), each(paths), complete, position, by, each(parts)};
  }
  ConductanceReplyOf<To> operator()(const ConductanceReplyOf<From>& reply) const {
    const auto& [version, report, results, component_nodes, position] = reply;
    return {version, report, each(results), component_nodes, position};
  }

 private:
  std::optional<To> node(const std::optional<From>& from) const {
    if (!from) return std::nullopt;
    return convert_(*from);
  }
  std::vector<To> nodes(const std::vector<From>& from) const {
    std::vector<To> to;
    to.reserve(from.size());
    for (const From& one : from) to.push_back(convert_(one));
    return to;
  }
  template <template <class> class Part>
  std::vector<Part<To>> each(const std::vector<Part<From>>& from) const {
    std::vector<Part<To>> to;
    to.reserve(from.size());
    for (const Part<From>& one : from) to.push_back(part(one));
    return to;
  }

  Weighted<To> part(const Weighted<From>& from) const { return {convert_(from.node), from.weight}; }
  NodesOf<To> part(const NodesOf<From>& from) const {
    if (from.left_out()) return {};
    if (from.is_set()) return NodesOf<To>::set(each(from.members()));
    return convert_(from.members().front().node);
  }
  ResultOf<To> part(const ResultOf<From>& from) const {
    return {static_cast<const Score&>(from), node(from.source), node(from.target), from.query};
  }
  PathOf<To> part(const PathOf<From>& from) const {
    return {static_cast<const Estimate&>(from), nodes(from.nodes)};
  }
  PartOf<To> part(const PartOf<From>& from) const {
    return {static_cast<const Estimate&>(from), convert_(from.node)};
  }
  ConductanceOf<To> part(const ConductanceOf<From>& from) const {
    return {static_cast<const Estimate&>(from), convert_(from.node), from.converged, from.weak,
            from.conductance_at_most};
  }

  std::function<To(const From&)> convert_;
};

// Answers a request about states. `id_of` gives a state's number in `numbering`.
template <class State, class Hash, class IdOf, class Request>
auto ask(const NumberedChain& chain, const Numbering<State, Hash>& numbering, const IdOf& id_of,
         const Request& request, const QueryOptions& options) {
  const Translation<State, StateId> to_ids(id_of);
  const Translation<StateId, State> to_states([&](StateId id) { return numbering.state(id); });
  return to_states(chain.ask(to_ids(request), options));
}

}  // namespace biwalk::detail
