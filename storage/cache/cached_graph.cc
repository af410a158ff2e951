#include "storage/cache/cached_graph.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "biwalk/error.h"
#include "storage/cache/prefetch.h"
#include "storage/cache/weight_page.h"

namespace biwalk::storage {
namespace {

constexpr size_t kMaxOwnWords = size_t{4} << 20;
constexpr size_t kOwnListOverheadWords = 12;

std::array<Keyspace, 5> keyspaces_for(const Selection& selection, bool symmetric) {
  const Keyspace forward{selection, Keyspace::Form::kSampledLists};
  const Direction back = selection.direction == Direction::kOut ? Direction::kIn : Direction::kOut;
  const Keyspace backward =
      symmetric ? forward : Keyspace{{selection.types, back}, Keyspace::Form::kLists};
  return {forward, backward, Keyspace{selection, Keyspace::Form::kPages},
          Keyspace{selection, Keyspace::Form::kPacked},
          Keyspace{backward.selection, Keyspace::Form::kPacked}};
}

uint64_t own_key(const Keyspace& keyspace, NodeId id) {
  return static_cast<uint64_t>(keyspace.form) << 32 | id;
}

}  // namespace

CachedGraph::CachedGraph(std::shared_ptr<CacheRing> ring, std::shared_ptr<const ListSource> source,
                         uint64_t version, const Selection& selection, const GraphShape& shape)
    : ring_(std::move(ring)),
      source_(std::move(source)),
      version_(version),
      shape_(shape),
      keyspaces_(keyspaces_for(selection, shape.symmetric)) {
  ring_->enter(pin_, keyspaces_, shape.id_bound);
}

CachedGraph::~CachedGraph() {
  ring_->count(lookups_ - reads_, reads_);
  ring_->leave(pin_, keyspaces_);
}

std::unique_ptr<Graph> CachedGraph::clone() const {
  return std::make_unique<CachedGraph>(ring_, source_, version_, keyspaces_[kSuccessors].selection,
                                       shape_);
}

std::vector<std::unique_ptr<Graph>> CachedGraph::arrivals(
    std::span<const std::unique_ptr<Graph>> path) const {
  // An edge that is followed out arrives by the node's list in, and the other way round.
  std::map<TypeId, Direction> lists;
  for (const auto& step : path) {
    const auto& graph = dynamic_cast<const CachedGraph&>(*step);
    const Direction back = graph.keyspaces_[kPredecessors].selection.direction;
    for (const TypeId type : graph.keyspaces_[kSuccessors].selection.types) {
      Direction& direction = lists.try_emplace(type, back).first->second;
      if (direction != back) direction = Direction::kBoth;
    }
  }
  std::vector<std::unique_ptr<Graph>> graphs;
  for (const Direction direction : {Direction::kOut, Direction::kIn, Direction::kBoth}) {
    Selection selection{{}, direction};
    for (const auto& [type, its_direction] : lists) {
      if (its_direction == direction) selection.types.push_back(type);
    }
    if (selection.types.empty()) continue;
    graphs.push_back(std::make_unique<CachedGraph>(ring_, source_, version_, selection, shape_));
  }
  return graphs;
}

void CachedGraph::successors(std::span<const NodeId> nodes, std::span<EdgeList> lists) {
  fetch(keyspaces_[kSuccessors], nodes, lists);
}

void CachedGraph::predecessors(std::span<const NodeId> nodes, std::span<EdgeList> lists) {
  fetch(keyspaces_[kPredecessors], nodes, lists);
}

void CachedGraph::out_weights(std::span<const NodeId> nodes, std::span<double> weights) {
  // Sweeps ask for whole pages, in order.
  NodeId breaks = nodes.empty() || nodes.size() > kPageNodes ? 1 : nodes.front() % kPageNodes;
  if (breaks == 0) {
    for (NodeId place = 0; place < nodes.size(); ++place) breaks |= nodes[place] - nodes[0] - place;
  }
  page_ids_.resize(breaks == 0 ? 1 : nodes.size());
  pages_.resize(page_ids_.size());
  for (size_t place = 0; place < pages_.size(); ++place)
    page_ids_[place] = nodes[place] / kPageNodes;
  fetch(keyspaces_[kOutWeights], page_ids_, pages_);
  if (breaks == 0) {
    read_page(pages_.front(), weights.first(nodes.size()));
  } else {
    for (size_t place = 0; place < nodes.size(); ++place)
      prefetch(page_address(pages_[place], nodes[place]));
    std::ranges::transform(pages_, nodes, weights.begin(), [](const EdgeList& page, NodeId node) {
      return page_weight(page, node);
    });
  }
  rest();
}

PackedBlock CachedGraph::packed(bool predecessors, uint32_t page) {
  // Sweeps go round, so a cache that took every block would lose each just before it was needed.
  constexpr uint32_t kShares = 64;
  if (page % kShares < shape_.unpacked_share * kShares) return {};
  const Keyspace& keyspace = keyspaces_[predecessors ? kPackedPredecessors : kPackedSuccessors];
  EdgeList block;
  ++lookups_;
  missing_.clear();
  ring_->find(pin_, keyspace, version_, {&page, 1}, {&block, 1}, missing_);
  if (missing_.empty()) return {block.nodes};

  page_ids_.resize(std::min(kPageNodes, shape_.id_bound - page * kPageNodes));
  std::iota(page_ids_.begin(), page_ids_.end(), page * kPageNodes);
  loaded_.resize(page_ids_.size());
  read_without_keeping(keyspaces_[predecessors ? kPredecessors : kSuccessors], page_ids_, loaded_);
  pack_block(page, loaded_, packed_);
  if (packed_.size() <= UINT32_MAX) {
    ring_->insert(keyspace, version_, page,
                  {packed_.data(), static_cast<uint32_t>(packed_.size())});
  }
  return {packed_.data()};
}

void CachedGraph::page_lists(bool predecessors, std::span<const NodeId> ids,
                             std::span<EdgeList> lists) {
  const Keyspace& keyspace = keyspaces_[predecessors ? kPredecessors : kSuccessors];
  shape_.uncached_share == 0 ? fetch(keyspace, ids, lists)
                             : read_without_keeping(keyspace, ids, lists);
}

// After an edit most of a page's lists are still cached.
void CachedGraph::read_without_keeping(const Keyspace& keyspace, std::span<const NodeId> ids,
                                       std::span<EdgeList> lists) {
  missing_.clear();
  ring_->find(pin_, keyspace, version_, ids, lists, missing_);
  wanted_.clear();
  for (const uint32_t place : missing_) wanted_.push_back(ids[place]);
  lookups_ += ids.size();
  reads_ += wanted_.size();

  std::vector<size_t> starts;
  size_t used = 0;
  source_->read_lists(
      keyspace.selection, wanted_,
      [&](size_t place, std::span<const NodeId> nodes, std::span<const double> weights) {
        starts.push_back(used);
        used += list_words(nodes.size(), !weights.empty(), false);
        if (decoded_.size() < used) decoded_.resize(2 * used);
        lists[missing_[place]] = lay_out(nodes, weights, false, decoded_.data() + starts.back());
      });
  for (size_t place = 0; place < starts.size(); ++place) {
    lists[missing_[place]].nodes = reinterpret_cast<NodeId*>(decoded_.data() + starts[place]);
  }
}

void CachedGraph::fetch(const Keyspace& keyspace, std::span<const NodeId> ids,
                        std::span<EdgeList> lists) {
  lookups_ += ids.size();
  missing_.clear();
  ring_->find(pin_, keyspace, version_, ids, lists, missing_);
  if (!missing_.empty()) load(keyspace, ids, lists);
}

void CachedGraph::load(const Keyspace& keyspace, std::span<const NodeId> ids,
                       std::span<EdgeList> lists) {
  if (!own_.empty()) {
    const auto own = [&](uint32_t place) { return own_.find(own_key(keyspace, ids[place])); };
    if (own_words_ > kMaxOwnWords) {
      // Spare what this batch needs, or one list above the limit would be read for every batch.
      decltype(own_) needed;
      for (const uint32_t place : missing_)
        needed.insert(own_.extract(own_key(keyspace, ids[place])));
      own_.swap(needed);
      own_words_ = 0;
    }
    std::erase_if(missing_, [&](uint32_t place) {
      const auto found = own(place);
      if (found != own_.end()) lists[place] = found->second.list;
      return found != own_.end();
    });
    if (missing_.empty()) return;
  }

  const auto id_at = [&](uint32_t place) { return ids[place]; };
  if (!std::ranges::is_sorted(missing_, {}, id_at)) std::ranges::sort(missing_, {}, id_at);
  wanted_.clear();
  for (const uint32_t place : missing_) {
    if (wanted_.empty() || wanted_.back() != ids[place]) wanted_.push_back(ids[place]);
  }
  reads_ += wanted_.size();
  loaded_.resize(wanted_.size());
  keyspace.form == Keyspace::Form::kPages ? read_pages(keyspace) : read_lists(keyspace);
  size_t next = 0;
  for (const uint32_t place : missing_) {
    if (wanted_[next] != ids[place]) ++next;
    lists[place] = loaded_[next];
  }
}

void CachedGraph::read_lists(const Keyspace& keyspace) {
  const bool sampled = keyspace.form == Keyspace::Form::kSampledLists;
  source_->read_lists(
      keyspace.selection, wanted_,
      [&](size_t place, std::span<const NodeId> nodes, std::span<const double> weights) {
        const size_t words = list_words(nodes.size(), !weights.empty(), sampled);
        if (decoded_.size() < words) decoded_.resize(words);
        loaded_[place] =
            keep(keyspace, wanted_[place], lay_out(nodes, weights, sampled, decoded_.data()));
      });
}

void CachedGraph::read_pages(const Keyspace& keyspace) {
  constexpr size_t kPagesPerRead = 32;
  std::vector<double> buffer(std::min(kPagesPerRead, wanted_.size()) * kPageNodes);
  if (decoded_.size() < kPageNodes) decoded_.resize(kPageNodes);
  for (size_t done = 0; done < wanted_.size(); done += kPagesPerRead) {
    const auto pages =
        std::span(wanted_).subspan(done, std::min(kPagesPerRead, wanted_.size() - done));
    const auto totals = std::span(buffer).first(pages.size() * kPageNodes);
    source_->read_totals(keyspace.selection, pages, totals);
    if (!std::isfinite(std::ranges::max(totals))) {
      throw Error(ErrorCode::kBadRequest,
                  "the selected edges of one node weigh more than 1.8e308; scale the weights down");
    }
    for (size_t place = 0; place < pages.size(); ++place) {
      const auto weights = totals.subspan(place * kPageNodes, kPageNodes);
      loaded_[done + place] = keep(keyspace, pages[place], lay_out_page(weights, decoded_.data()));
    }
  }
}

EdgeList CachedGraph::keep(const Keyspace& keyspace, NodeId id, const EdgeList& decoded) {
  if (const auto cached = ring_->insert(keyspace, version_, id, decoded)) return *cached;
  const size_t words =
      list_words(decoded.size, decoded.weighted, keyspace.form == Keyspace::Form::kSampledLists);
  OwnList& own = own_[own_key(keyspace, id)];
  own.words.assign(decoded_.data(), decoded_.data() + words);
  own.list = {reinterpret_cast<const NodeId*>(own.words.data()), decoded.size, decoded.weighted};
  own_words_ += words + kOwnListOverheadWords;
  return own.list;
}

}  // namespace biwalk::storage
