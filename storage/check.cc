#include "storage/check.h"

#include <cmath>

#include "storage/format/amount.h"
#include "storage/format/run.h"
#include "storage/snapshot_state.h"

namespace biwalk::storage {
namespace {

constexpr size_t kMostProblems = 100;

uint64_t fingerprint(uint64_t first, uint64_t second, double weight) {
  return scramble(scramble(scramble(first + 1) + second) + std::bit_cast<uint64_t>(weight));
}

uint64_t fingerprint(std::string_view name) {
  return std::hash<std::string_view>()(name) | 1;
}

// Two tables are compared without seeking: each fact's fingerprint is added to its node's balance
// from one table and taken off again from the other. The memory needed follows the nodes alone.
class Checker {
 public:
  explicit Checker(const Snapshot& snapshot)
      : snapshot_(snapshot),
        view_(*snapshot.state()->view),
        summary_(snapshot.summary()),
        named_(summary_.id_bound),
        totals_(summary_.id_bound),
        edges_by_type_(summary_.types.size()) {}

  std::vector<std::string> run() {
    try {
      check_names();
      check_meta();
      mirrors_.assign(summary_.id_bound, 0);
      check_lists(Family::kOut);
      check_lists(Family::kIn);
      report_unbalanced(mirrors_, "its edges differ from what their other ends list");
      check_totals();
      check_edge_counts();
    } catch (const Error& error) {
      problems_.emplace_back(error.what());
    }
    if (unlisted_ > 0) problems_.push_back("and " + std::to_string(unlisted_) + " more");
    return std::move(problems_);
  }

 private:
  // The list that a scan is in.
  struct OpenList {
    ListId id = {kNoNode, 0};
    std::optional<LongHead> head = {};
    LongHead found = {};
    double loop = 0;
    uint64_t least_next = 0;
  };

  void report(const std::string& problem) {
    if (problems_.size() < kMostProblems) {
      problems_.push_back(problem);
    } else {
      ++unlisted_;
    }
  }

  void report(NodeId node, const std::string& problem) {
    const bool listed = problems_.size() < kMostProblems;
    const std::string name = listed ? snapshot_.names({&node, 1})[0] : "";
    report((name.empty() ? "id " + std::to_string(node) : "node '" + name + "'") + ": " + problem);
  }

  void report_unbalanced(const std::vector<uint64_t>& balances, const std::string& problem) {
    for (NodeId node = 0; node < balances.size(); ++node) {
      if (balances[node] != 0) report(node, problem);
    }
  }

  void expect_count(const std::string& what, uint64_t recorded, uint64_t found) {
    if (recorded == found) return;
    report("the store records " + std::to_string(recorded) + " " + what + " but holds " +
           std::to_string(found));
  }

  bool exists(NodeId node) const { return node < named_.size() && named_[node]; }

  void check_names() {
    std::vector<uint64_t> balances(summary_.id_bound);
    uint64_t nodes = 0;
    view_.scan(Family::kNames, [&](std::string_view key, std::string_view value) {
      uint64_t node = uint64_t{ByteReader(key).ordered()} * kNamesPerPage;
      for (const std::string& name : decode_name_page(value)) {
        if (!name.empty() && node >= summary_.id_bound) {
          report("id " + std::to_string(node) + " has a name but was never handed out");
        } else if (!name.empty()) {
          named_[node] = true;
          balances[node] += fingerprint(name);
          ++nodes;
        }
        ++node;
      }
    });
    view_.scan(Family::kIds, [&](std::string_view name, std::string_view value) {
      const NodeId node = decode_id(value);
      if (node >= summary_.id_bound) return report(node, "a name leads to it, beyond the last id");
      balances[node] -= fingerprint(name);
    });
    report_unbalanced(balances, "the two name tables disagree");
    expect_count("nodes", summary_.nodes, nodes);
  }

  void check_meta() {
    view_.scan(Family::kMeta, [&](std::string_view key, std::string_view value) {
      if (key.starts_with(kAmountPrefix)) check_amount(key, value);
    });
    for (const NodeId node : snapshot_.state()->unused_ids()) {
      if (node >= summary_.id_bound || named_[node]) report(node, "it is listed as a spare id");
    }
    expect_count("writes", summary_.version, read_counter(view_, kTallyKey));
  }

  void check_lists(Family family) {
    OpenList list;
    Entries run;
    view_.scan(family, [&](std::string_view key, std::string_view value) {
      const auto [id, bound] = parse_list_key(key);
      if (id != list.id) {
        close(family, list);
        list = {id};
      }
      const bool in_use = family == Family::kOut || summary_.directed;
      if (!in_use || !exists(id.node) || id.type >= summary_.types.size()) {
        list = {};
        return report(id.node, "it has a list of no known node, type or direction");
      }
      if (!bound && is_long_head(value)) {
        list.head = decode_long_head(value);
        return;
      }
      run.clear();
      append_run(value, run);
      if (bound.has_value() != list.head.has_value() || run.size() == 0 ||
          run.nodes.front() < list.least_next || run.nodes.back() > bound.value_or(kNoNode)) {
        report(id.node, "the chunks of one of its lists do not fit together");
      }
      list.least_next = uint64_t{bound.value_or(kNoNode)} + 1;
      for (size_t i = 0; i < run.size(); ++i)
        check_entry(family, list, run.nodes[i], run.weight(i));
    });
    close(family, list);
  }

  void check_entry(Family family, OpenList& list, NodeId neighbor, double weight) {
    const auto [node, type] = list.id;
    ++list.found.size;
    if (!exists(neighbor)) return report(node, "an edge leads to no node");
    if (!(weight > 0) || !std::isnormal(weight)) return report(node, "an edge has no valid weight");
    if (family == Family::kIn && neighbor == node) {
      list.loop = weight;
    } else {
      list.found.total.add(weight);
    }
    const bool forward = summary_.directed ? family == Family::kOut : node <= neighbor;
    if (forward) ++edges_by_type_[type];
    if (!summary_.directed && neighbor == node) return;
    if (forward) {
      mirrors_[node] += fingerprint(neighbor, type, weight);
    } else {
      mirrors_[neighbor] -= fingerprint(node, type, weight);
    }
  }

  void close(Family family, const OpenList& list) {
    if (list.id.node == kNoNode) return;
    if (list.head && (list.head->size != list.found.size || list.head->total != list.found.total)) {
      report(list.id.node, "the head of one of its lists has the wrong length or total");
    }
    const TotalKind kind = family == Family::kOut ? TotalKind::kOut : TotalKind::kIn;
    totals_[list.id.node] += total_fingerprint(kind, list.id.type, list.found.total.value()) +
                             total_fingerprint(TotalKind::kLoop, list.id.type, list.loop);
  }

  static uint64_t total_fingerprint(TotalKind kind, TypeId type, double total) {
    return total == 0 ? 0 : fingerprint(static_cast<uint64_t>(kind), type, total);
  }

  void check_totals() {
    view_.scan(Family::kTotals, [&](std::string_view key, std::string_view value) {
      const ListId row = parse_list_key(key).list;
      const auto [kind, page] = parse_totals_row(row.node);
      for (const Entry& entry : decode_run(value)) {
        const uint64_t node = uint64_t{page} * kPageNodes + entry.node;
        if (node < summary_.id_bound && entry.node < kPageNodes) {
          totals_[node] -= total_fingerprint(kind, row.type, entry.weight);
          if (entry.weight > 0 && entry.weight < snapshot_.state()->catalog.least_total) {
            report(static_cast<NodeId>(node),
                   "its total weight is below the least that is recorded");
          }
        } else if (entry.weight != 0) {
          report("id " + std::to_string(node) + " has a total but was never handed out");
        }
      }
    });
    report_unbalanced(totals_, "its total weight is not the sum of its edges");
  }

  void check_amount(std::string_view key, std::string_view value) {
    const auto [list, target] = parse_list_key(key.substr(std::strlen(kAmountPrefix)));
    const double weight = snapshot_.weight(list.node, target.value_or(kNoNode), list.type);
    if (!summary_.origin || decode_amount(value, 0).value() != weight) {
      report(list.node, "an edge's weight is not the sum of its rows");
    }
  }

  void check_edge_counts() {
    uint64_t edges = 0;
    for (size_t type = 0; type < edges_by_type_.size(); ++type) {
      const EdgeType& recorded = summary_.types[type];
      expect_count("edges of type '" + recorded.name + "'", recorded.edges, edges_by_type_[type]);
      edges += edges_by_type_[type];
    }
    expect_count("edges", summary_.edges, edges);
  }

  const Snapshot& snapshot_;
  const View& view_;
  const Summary& summary_;
  std::vector<bool> named_;
  std::vector<uint64_t> mirrors_;
  std::vector<uint64_t> totals_;
  std::vector<uint64_t> edges_by_type_;
  std::vector<std::string> problems_;
  uint64_t unlisted_ = 0;
};

}  // namespace

std::vector<std::string> check(const Snapshot& snapshot) {
  return Checker(snapshot).run();
}

}  // namespace biwalk::storage
