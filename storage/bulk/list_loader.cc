#include "storage/bulk/list_loader.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "storage/bulk/arc_buckets.h"
#include "storage/edit/totals_writer.h"
#include "storage/format/amount.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

constexpr uint64_t kArcsPerReport = uint64_t{1} << 18;

// Turns sorted entries into lists.
class ListBuilder {
 public:
  ListBuilder(const ListLoad& load, Family family, Sink& sink)
      : load_(load),
        family_(family),
        sink_(sink),
        heads_(load.base, family),
        chunks_(load.base, family),
        totals_(family, load.before.id_bound == 0 ? Operation::kPut : Operation::kMerge, sink) {
    result_.new_edges.resize(load.type_count);
  }

  void add(ListId list, NodeId neighbor, double weight) {
    if (list != list_) start(list);
    double before = 0;
    if (stored_) {
      before = stored_->weight(neighbor);
      require_finite(before + weight);
      stored_->set(neighbor, before + weight);
      ++additions_;
    } else if (!entries_.empty() && entries_.back().node == neighbor) {
      before = entries_.back().weight;
      entries_.back().weight = load_.before.origin ? add_exactly(before, weight) : before + weight;
      require_finite(entries_.back().weight);
    } else {
      save_amount();
      Entry& entry = entries_.emplace_back();  // a copy would wait for the two stores
      entry.node = neighbor;
      entry.weight = weight;
    }
    if (before == 0 && (load_.before.directed || list.node <= neighbor)) {
      ++result_.new_edges[list.type];
    }
  }

  LoadedLists finish() {
    save();
    totals_.finish();
    result_.least_total = totals_.least();
    return std::move(result_);
  }

 private:
  void start(ListId list) {
    save();
    list_ = list;
    if (list.node >= load_.before.id_bound || list.type >= load_.before.types.size()) return;
    const std::string key = list_key(list);
    Cursor& heads = heads_.get();
    heads.advance_to(key);
    if (heads.valid() && heads.key() == key) stored_.emplace(family_, list, heads.value(), chunks_);
  }

  double add_exactly(double before, double weight) {
    if (!amount_) amount_ = decode_amount({}, before);
    amount_->add(weight);
    return amount_->value();
  }

  void save_amount() {
    if (!amount_) return;
    const std::string amount = encode_amount(*amount_);
    amount_.reset();
    const NodeId neighbor = entries_.back().node;
    const bool forward = load_.before.directed ? family_ == Family::kOut : list_.node <= neighbor;
    if (forward && !amount.empty()) sink_.put(Family::kMeta, amount_key(list_, neighbor), amount);
  }

  void save() {
    save_amount();
    if (stored_ && stored_->changed()) {
      note_totals(stored_->save(sink_), stored_->loop_changed());
      result_.rewritten += std::min(stored_->size(), additions_ * kChunkEntries);
    } else if (!entries_.empty()) {
      const ListTotals totals = write_new_list(family_, list_, entries_, sink_);
      note_totals(totals, totals.loop != 0);
    }
    stored_.reset();
    additions_ = 0;
    entries_.clear();
  }

  void note_totals(const ListTotals& totals, bool loop_changed) {
    require_finite(totals.total);
    totals_.add(list_, totals, loop_changed);
  }

  void require_finite(double weight) const {
    if (!std::isinf(weight)) return;
    const auto number = std::ranges::find(load_.ids, list_.node) - load_.ids.begin();
    throw_overflow(load_.names.name(static_cast<NodeId>(number)));
  }

  const ListLoad& load_;
  Family family_;
  Sink& sink_;
  LazyCursor heads_;
  LazyCursor chunks_;
  TotalsWriter totals_;
  LoadedLists result_;

  ListId list_ = {kNoNode, 0};
  std::optional<ListEditor> stored_;  // if the list is in the store already
  uint64_t additions_ = 0;
  std::vector<Entry> entries_;      // if it is not
  std::optional<ExactSum> amount_;  // of the last of those, if a follower's rows repeat it
};

template <typename Arc>
LoadedLists load_as(const ListLoad& load, Family family, Sink& sink,
                    const std::function<void(double)>& progress) {
  const bool directed = load.before.directed;
  const uint64_t most_arcs = load.edges.size() * (directed ? 1 : 2);
  uint64_t done = 0;  // each arc counts when it goes into the sorter and when it comes out
  const auto count_arc = [&] {
    if (++done % kArcsPerReport == 0) {
      progress(static_cast<double>(done) / static_cast<double>(2 * most_arcs));
    }
  };

  const uint64_t node_bound = uint64_t{load.before.id_bound} + load.names.size();
  ArcBuckets<Arc> sorter(load.folder, load.sort_bytes, most_arcs, node_bound);
  const bool renumbered = load.before.id_bound > 0;
  load.edges.read([&](const EdgeLog::Block& block) {
    for (size_t row = 0; row < block.ends.size(); ++row) {
      const EdgeLog::Ends ends = block.ends[row];
      const NodeId source = renumbered ? load.ids[ends.source] : ends.source;
      const NodeId target = renumbered ? load.ids[ends.target] : ends.target;
      const auto add = [&](NodeId node, NodeId neighbor) {
        if constexpr (Arc::kPlain) {
          sorter.add({neighbor, node});
        } else {
          sorter.add({neighbor, node, load.types[block.types.empty() ? 0 : block.types[row]],
                      block.weights.empty() ? 1 : block.weights[row]});
        }
        count_arc();
      };
      if (family == Family::kOut) add(source, target);
      if (directed ? family == Family::kIn : source != target) add(target, source);
    }
  });

  ListBuilder builder(load, family, sink);
  sorter.drain([&](const Arc& arc) {
    if constexpr (Arc::kPlain) {
      builder.add({arc.node, load.types[0]}, arc.neighbor, 1);
    } else {
      builder.add({arc.node, arc.type}, arc.neighbor, arc.weight);
    }
    count_arc();
  });
  return builder.finish();
}

}  // namespace

LoadedLists load_lists(const ListLoad& load, Family family, Sink& sink,
                       const std::function<void(double)>& progress) {
  return load.edges.is_plain() ? load_as<PlainArc>(load, family, sink, progress)
                               : load_as<FullArc>(load, family, sink, progress);
}

}  // namespace biwalk::storage
