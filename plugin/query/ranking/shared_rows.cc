#include "plugin/query/ranking/shared_rows.h"

#include <algorithm>

#include "plugin/query/plan/shared_rows.h"
#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::query {
namespace {

// The product of two floats that are at least this does not underflow.
constexpr double kLeastFactor = 1e-18;
constexpr double kFloatRounding = 0x1p-24 * 1.01;
// Adding up more rows than this in floats would widen the intervals too much.
constexpr size_t kMostRowsAdded = 4096;

struct PopularNode {
  NodeId node;
  uint64_t uses;
  double edges = 0;  // of the second step after it
};

// The nodes that several first steps lead to, those first whose rows would save most.
std::vector<PopularNode> popular_nodes(QueryContext& context, std::span<const NodeSet> sources) {
  MarkovChain& chain = context.chain();
  const Borrowed<SparseAccumulator> uses(context.shape());
  for (const NodeSet& source : sources) {
    for (const WeightedNode& member : source) {
      const EdgeList list = chain.successors(0, {&member.node, 1}).front();
      for (const NodeId node : std::span(list.nodes, list.size)) uses->add(node, 1);
    }
  }
  std::vector<PopularNode> popular;
  std::vector<NodeId> next;
  for (const NodeId node : uses->nodes()) {
    if ((*uses)[node] < plan::kLeastRowUses || context.expired()) continue;
    PopularNode& one =
        popular.emplace_back(PopularNode{node, static_cast<uint64_t>((*uses)[node])});
    // Some of its neighbours stand in for all.
    constexpr uint32_t kSample = 64;
    const EdgeList list = chain.successors(chain.phase(1), {&node, 1}).front();
    next.clear();
    for (uint32_t edge = 0; edge < list.size; edge += list.size / kSample + 1) {
      next.push_back(list.nodes[edge]);
    }
    if (next.empty()) continue;
    one.edges = static_cast<double>(total_size(chain.successors(chain.phase(2), next))) *
                list.size / static_cast<double>(next.size());
  }
  std::ranges::stable_sort(popular, std::greater(), [](const PopularNode& one) {
    return static_cast<double>(one.uses) * one.edges;
  });
  return popular;
}

}  // namespace

SharedRows::SharedRows(QueryContext& context, const Problem& problem,
                       std::span<const NodeSet> sources)
    : length_(problem.series.length()) {
  const PlanInput input = context.plan_input();
  if (!plan::may_share_rows(input, problem, sources.size())) return;
  const std::vector<PopularNode> popular = popular_nodes(context, sources);
  const auto pays = [&](size_t columns) {
    plan::RowEdges edges;
    for (const PopularNode& one : popular) {
      if (!plan::row_pays(one.uses, one.edges, columns)) continue;
      edges.built += one.edges;
      edges.used += static_cast<double>(one.uses) * one.edges;
    }
    return plan::rows_pay(input, edges, sources.size(), columns);
  };
  if (!pays(0)) return;
  const Borrowed<LayeredSparseVector> columns(context.shape());
  columns->open({});
  // The columns grow with the rows, so the choice is looked at again whenever they have doubled.
  size_t columns_at_look = 0;
  size_t refused = 0;
  for (const PopularNode& one : popular) {
    if (bytes_ > plan::most_row_bytes(input) || context.expired()) break;
    if (!plan::row_pays(one.uses, one.edges, columns->size())) continue;
    if (!add_row(context, problem.series, one.node, *columns) &&
        plan::gives_up_on_rows(++refused, rows_.size())) {
      break;
    }
    if (columns->size() <= 2 * columns_at_look) continue;
    columns_at_look = columns->size();
    if (!pays(columns_at_look)) {
      rows_.clear();
      return;
    }
  }
  columns_.assign(columns->nodes().begin(), columns->nodes().end());
}

bool SharedRows::add_row(QueryContext& context, const Series& series, NodeId node,
                         LayeredSparseVector& columns) {
  MarkovChain& chain = context.chain();
  const Borrowed<SparseAccumulator> first(context.shape());
  const Borrowed<SparseAccumulator> second(context.shape());
  SparseAccumulator* now = &*first;
  SparseAccumulator* next = &*second;
  const Borrowed<SparseAccumulator> sums(context.shape());
  Rounding rounding;
  now->add(node, 1);
  for (size_t step = 1; step < series.length(); ++step, std::swap(now, next)) {
    ForwardStep forward;
    const auto nodes = now->nodes();
    next->clear();
    const bool whole = in_batches(nodes.size(), [&](size_t begin, size_t count) {
      forward.move(chain, chain.phase(step), nodes.subspan(begin, count), *next,
                   [&](size_t index, const EdgeList&) { return (*now)[nodes[begin + index]]; });
      return !context.expired();
    });
    context.record(forward.effort());
    if (!whole) return false;
    rounding += forward.rounding(chain);
    const double weight = series.weight(step + 1);
    if (weight > 0) sums->add_scaled(context, *next, weight);
  }
  sums->resume_listing();
  const auto reached = sums->nodes();
  const auto is_column = [&](NodeId one) { return columns.leads_to_entry(columns.mark(one)); };
  const auto shared = static_cast<size_t>(std::ranges::count_if(reached, is_column));
  if (!plan::fits_columns(shared, reached.size(), columns.size()) ||
      std::ranges::any_of(reached, [&](NodeId one) { return (*sums)[one] < kLeastFactor; })) {
    return false;
  }
  std::vector<float>& row = rows_[node];
  row.resize(columns.size() + reached.size() - shared);
  for (const NodeId one : reached) {
    if (!is_column(one)) columns.add(one, 0);
    row[columns.place(columns.mark(one))] = static_cast<float>((*sums)[one]);
  }
  bytes_ += row.size() * sizeof(float);
  rounding_ = {std::max(rounding_.relative, rounding.relative),
               std::max(rounding_.underflow, rounding.underflow)};
  return true;
}

void SharedRows::take_over(QueryContext& context, PowerIteration& steps,
                           SparseAccumulator& sums) const {
  std::vector<NodeId> taken;
  std::vector<float> total;
  uint64_t additions = 0;
  steps.probabilities().for_each([&](NodeId node) {
    const auto row = rows_.find(node);
    const double probability = steps.probabilities()[node];
    if (row == rows_.end() || probability < kLeastFactor || taken.size() == kMostRowsAdded) return;
    taken.push_back(node);
    const size_t size = row->second.size();
    additions += size;
    total.resize(std::max(total.size(), size));
    vectorized([size, times = static_cast<float>(probability), values = row->second.data(),
                into = total.data()] {
#pragma omp simd
      for (size_t column = 0; column < size; ++column) into[column] += times * values[column];
    });
  });
  if (taken.empty()) return;
  context.record({.swept = additions});
  for (size_t column = 0; column < total.size(); ++column) {
    if (total[column] > 0) sums.add(columns_[column], total[column]);
  }
  Rounding rounding = rounding_;
  rounding.relative += kFloatRounding * static_cast<double>(taken.size() + 4);
  steps.withhold(taken, rounding);
}

}  // namespace biwalk::query
