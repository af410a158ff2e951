#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "biwalk/edit.h"
#include "storage/edit/totals_writer.h"
#include "storage/format/batch.h"
#include "storage/format/records.h"

namespace biwalk::storage {

// Changes the lists of one family. It sorts the entries that a write touches, and then reads and
// writes each list once. Both ends of an edge meet the same edits in the same order, so the two
// families need nothing from each other.
class FamilyEditor {
 public:
  // An edit that cannot be applied to its edge, which weighed `weight` by then.
  struct Refusal {
    size_t edit = 0;
    double weight = 0;
  };

  // Edges are counted in halves, since an undirected one is met at each end.
  struct Outcome {
    std::vector<int64_t> gained_halves = {};  // by type
    uint64_t lost_halves = 0;
    uint64_t not_found = 0;
    std::optional<Refusal> refusal = {};  // the earliest
    NodeId overflowing = kNoNode;
    double least_total = INFINITY;
    std::vector<ListChange> changes = {};
    Batch amounts = {};  // of a follower's store
  };

  struct Wanted {
    size_t types = 0;      // in the store afterwards
    bool changes = false;  // whether the outcome is to list them
    bool pruning = false;  // whether the two calls after `save` will follow
  };

  // `removed` will hold the nodes that the write removes, in ascending order.
  FamilyEditor(const View& view, Family family, const Summary& before, std::span<const Edit> edits,
               const std::vector<NodeId>& removed)
      : view_(view),
        family_(family),
        before_(before),
        edits_(edits),
        removed_(removed),
        cursor_(view, family) {}

  void reserve(size_t more);
  void add(ListId list, NodeId neighbor, size_t edit) {
    touches_.push_back({list.node, list.type, neighbor, static_cast<uint32_t>(edit)});
  }
  // Notes the stored lists of the removed nodes, and their entries at the other ends in `mirror`.
  void add_removed_nodes(FamilyEditor& mirror);
  size_t size() const { return touches_.size(); }

  // Writes the lists and their totals in order of key, once.
  Outcome save(Sink& sink, const Wanted& wanted);

  // Adds the nodes with a list that lost an edge and is now empty.
  void list_emptied(std::vector<NodeId>& nodes) const;
  // Drops from the ascending `nodes` those that still have an edge in this family.
  void keep_bare(std::vector<NodeId>& nodes);

 private:
  static constexpr uint32_t kNoEdit = std::numeric_limits<uint32_t>::max();

  // An entry of a list, and an edit of its edge. The removal of a node has no edit here.
  struct Touch {
    NodeId node;
    TypeId type;
    NodeId neighbor;
    uint32_t edit;

    ListId list() const { return {node, type}; }
  };
  using Touches = std::span<const Touch>;

  void prefetch_edits(Touches touches) const;
  bool is_removed(NodeId node) const;
  // Whether this is the one end of an edge at which its edits are accounted for.
  bool is_forward(const Touch& touch) const;
  int halves_of(NodeId node, NodeId neighbor) const;
  void edit_list(Touches touches, std::string_view head, TotalsWriter& totals, Sink& sink);
  void erase_list(ListId list, ListEditor& editor, TotalsWriter& totals, Sink& sink);
  void note_change(ListId list, double total);
  // These return the edge's new weight. They set `lost` if it was removed on the way.
  double apply_edits(Touches edge, double weight, bool& lost);
  double apply_rows(Touches edge, double weight, bool& lost);
  void refuse(const Touch& touch, double weight);

  const View& view_;
  Family family_;
  const Summary& before_;
  std::span<const Edit> edits_;
  const std::vector<NodeId>& removed_;
  LazyCursor cursor_;
  std::vector<Touch> touches_;
  Wanted wanted_;
  Outcome outcome_;
  std::vector<ListId> emptied_;
  std::vector<NodeId> filled_;  // the nodes of the touched lists that are not empty
};

}  // namespace biwalk::storage
