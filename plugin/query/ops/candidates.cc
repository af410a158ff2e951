#include "plugin/query/ops/candidates.h"

#include <algorithm>
#include <utility>

namespace biwalk::query {
namespace {

// Ties go to the lower id.
constexpr auto kRank = [](const UpperBounds::Seen& seen) {
  return std::pair(seen.sum.upper / seen.survival.lower, ~seen.node);
};

}  // namespace

Eligibility::Eligibility(Chain& chain, const TopQuestion& question) : question_(question) {
  if (question.candidates) listed_ = NodeLookup(unweighted(*question.candidates));
  if (question.exclude == Exclude::kNone) return;
  std::vector<NodeId> anchors(question.anchor.size());
  std::ranges::transform(question.anchor, anchors.begin(), &WeightedNode::node);
  std::vector<NodeId> excluded = anchors;
  if (question.exclude == Exclude::kNeighbors) {
    std::vector<uint32_t> waiting;
    in_batches(anchors.size(), [&](size_t first, size_t count) {
      const auto batch = std::span(anchors).subspan(first, count);
      const auto lists = question.toward_anchor ? chain.predecessors(0, batch, waiting)
                                                : chain.successors(0, batch);
      for (const EdgeList& list : lists) {
        excluded.insert(excluded.end(), list.nodes, list.nodes + list.size);
      }
      return true;
    });
  }
  excluded_ = NodeLookup(unweighted(excluded));
}

CandidateQueue::CandidateQueue(UpperBounds screen, const Eligibility& eligibility,
                               const Problem& question, double heaviest)
    : screen_(std::move(screen)),
      eligibility_(eligibility),
      question_(question),
      heaviest_(heaviest) {
  std::erase_if(screen_.seen, [&](const auto& seen) { return !eligibility.allows(seen.node); });
  std::ranges::make_heap(screen_.seen, {}, kRank);
}

std::vector<Candidate> CandidateQueue::take(size_t count, double bar, const QueryContext& context) {
  constexpr size_t kAsksAfterALimit = 8;  // so that a query that is out of time still has results
  std::vector<Candidate> taken;
  auto& heap = screen_.seen;
  for (size_t asks = 0; taken.size() < count && seen_upper() > bar; ++asks) {
    if (asks > kAsksAfterALimit && context.expired()) break;
    std::vector<Candidate> batch;
    std::vector<NodeId> nodes;
    while (batch.size() < count - taken.size() && seen_upper() > bar) {
      batch.push_back({heap.front().node, outcome(heap.front())});
      nodes.push_back(heap.front().node);
      std::ranges::pop_heap(heap, {}, kRank);
      heap.pop_back();
    }
    const std::vector<bool> admitted = eligibility_.admits(nodes);
    for (size_t index = 0; index < batch.size(); ++index) {
      if (admitted[index]) taken.push_back(batch[index]);
    }
  }
  return taken;
}

double CandidateQueue::seen_upper() const {
  return screen_.seen.empty() ? 0 : outcome(screen_.seen.front()).upper;
}

double CandidateQueue::unseen_upper() const {
  return outcome({0, {0, 0, screen_.unseen_sum}, {1, screen_.unseen_survival, 1}}).upper;
}

Outcome CandidateQueue::outcome(const UpperBounds::Seen& seen) const {
  return question_.conclude(seen.sum, shared_survival_.value_or(seen.survival), 0, heaviest_);
}

}  // namespace biwalk::query
