#include "storage/snapshot_state.h"

#include <algorithm>
#include <cmath>

#include "storage/cache/name_cache.h"
#include "storage/format/list_reader.h"
#include "storage/format/run.h"

namespace biwalk::storage {
namespace {

constexpr size_t kNodesPerRead = 128;

using Runs = std::span<const ListReader::Run>;

// Takes `node` out of the entries from `first` on, which ascend.
void drop_neighbor(Entries& entries, size_t first, NodeId node) {
  const auto place = std::lower_bound(entries.nodes.begin() + static_cast<ptrdiff_t>(first),
                                      entries.nodes.end(), node);
  if (place == entries.nodes.end() || *place != node) return;
  if (!entries.weights.empty()) {
    entries.weights.erase(entries.weights.begin() + (place - entries.nodes.begin()));
  }
  entries.nodes.erase(place);
}

bool starts_with_list(Runs runs, size_t index) {
  return !runs.empty() && runs.front().index == index;
}

void add_totals(const View& view, TotalKind kind, std::span<const TypeId> types,
                std::span<const uint32_t> pages, std::span<double> totals) {
  ListReader reader(view, Family::kTotals, types);
  Entries page;
  std::vector<NodeId> rows;
  for (size_t first = 0; first < pages.size(); first += kNodesPerRead) {
    rows.clear();
    for (size_t i = first; i < std::min(pages.size(), first + kNodesPerRead); ++i) {
      rows.push_back(totals_row(kind, pages[i]));
    }
    for (const ListReader::Run& run : reader.read(rows)) {
      page.clear();
      append_run(reader.bytes(run), page);
      if (page.size() > 0 && page.nodes.back() >= kPageNodes) {
        throw_damaged("a page of totals is too long");
      }
      double* sums = totals.data() + (first + run.index) * kPageNodes;
      for (size_t i = 0; i < page.size(); ++i) sums[page.nodes[i]] += page.weight(i);
    }
  }
}

}  // namespace

void SnapshotState::read_lists(const Selection& selection, std::span<const NodeId> nodes,
                               const Receiver& receive) const {
  const Direction direction = catalog.summary.directed ? selection.direction : Direction::kOut;
  ListReader out_reader(*view, Family::kOut, selection.types);
  ListReader in_reader(*view, Family::kIn, selection.types);
  Entries list;
  for (size_t first = 0; first < nodes.size(); first += kNodesPerRead) {
    const auto block = nodes.subspan(first, std::min(kNodesPerRead, nodes.size() - first));
    Runs out = direction == Direction::kIn ? Runs() : out_reader.read(block);
    Runs in = direction == Direction::kOut ? Runs() : in_reader.read(block);
    for (size_t index = 0; index < block.size(); ++index) {
      list.clear();
      while (starts_with_list(out, index) || starts_with_list(in, index)) {
        const bool outward = starts_with_list(out, index) &&
                             (!starts_with_list(in, index) || out[0].type <= in[0].type);
        Runs& runs = outward ? out : in;
        const size_t before = list.size();
        append_run((outward ? out_reader : in_reader).bytes(runs.front()), list);
        runs = runs.subspan(1);
        if (list.size() > before && list.nodes.back() >= catalog.summary.id_bound) {
          throw_damaged("an edge leads to no node");
        }
        if (!outward && direction == Direction::kBoth) drop_neighbor(list, before, block[index]);
      }
      receive(first + index, list.nodes, list.weights);
    }
  }
}

void SnapshotState::read_totals(const Selection& selection, std::span<const uint32_t> pages,
                                std::span<double> totals) const {
  const Direction direction = catalog.summary.directed ? selection.direction : Direction::kOut;
  totals = totals.first(pages.size() * kPageNodes);
  std::fill(totals.begin(), totals.end(), 0);
  add_totals(*view, direction == Direction::kIn ? TotalKind::kLoop : TotalKind::kOut,
             selection.types, pages, totals);
  if (direction != Direction::kOut)
    add_totals(*view, TotalKind::kIn, selection.types, pages, totals);
  if (std::ranges::any_of(totals, [](double total) { return std::isinf(total); })) {
    throw Error(ErrorCode::kBadRequest,
                "the selected weights at a node add up to more than a double holds; select fewer "
                "types or scale the weights down");
  }
}

std::span<const NodeId> SnapshotState::unused_ids() const {
  const uint64_t count = catalog.summary.id_bound - catalog.summary.nodes;
  const std::lock_guard lock(unused_mutex_);
  if (unused_.size() != count) {
    ListReader reader(*view, Family::kMeta, {&kUnusedIds.type, 1});
    Entries ids;
    for (const auto& run : reader.read({&kUnusedIds.node, 1})) append_run(reader.bytes(run), ids);
    if (ids.size() != count) throw_damaged("its unused ids do not match its node count");
    unused_ = std::move(ids.nodes);
  }
  return unused_;
}

void forget_changed_names(const NodeCache& cache, uint64_t version, const Batch& batch) {
  struct NamePages : Sink {
    void add(Operation, Family family, std::string_view key, std::string_view) override {
      if (family == Family::kNames) numbers.push_back(ByteReader(key).ordered());
    }
    std::vector<uint64_t> numbers;
  } pages;
  batch.send_to(pages);
  for (const uint64_t page : pages.numbers) {
    cache.names().forget(version, page * kNamesPerPage, (page + 1) * kNamesPerPage);
  }
}

}  // namespace biwalk::storage
