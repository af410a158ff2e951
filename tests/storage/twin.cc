#include "tests/storage/twin.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "storage/check.h"

namespace biwalk::tests {
namespace {

using storage::Incidence;
using storage::NodeId;
using storage::Selection;
using storage::Snapshot;

using Seen = std::tuple<storage::TypeId, Direction, NodeId, double>;
using Lists = std::vector<std::vector<Seen>>;  // by node, each in the store's order

void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

std::map<std::string, NodeId> compare_nodes(const Snapshot& snapshot, const Twin& twin) {
  std::map<std::string, NodeId> ids;
  std::vector<std::string> names(snapshot.summary().id_bound);
  for (std::string after;;) {
    const auto page = snapshot.nodes("", after, 200);
    if (page.empty()) break;
    for (const auto& [id, name] : page) {
      require(twin.nodes.contains(name) && ids.emplace(name, id).second, "a node too many");
      names.at(id) = after = name;
    }
  }
  require(ids.size() == twin.nodes.size() && ids.size() == snapshot.summary().nodes, "node count");

  std::vector<NodeId> all(names.size());
  std::iota(all.begin(), all.end(), 0);
  require(snapshot.names(all) == names, "names of ids");
  const auto found = snapshot.find_nodes(std::vector<std::string_view>(names.begin(), names.end()));
  for (const NodeId id : all) {
    require(names[id].empty() ? !found[id] : found[id] == id, "ids of names");
  }
  std::erase_if(all, [&](NodeId id) { return !names[id].empty(); });
  const auto graph = snapshot.graph(snapshot.select(Direction::kOut));
  require(std::ranges::equal(graph->unused_ids(), all), "unused ids");
  return ids;
}

Lists expected_lists(const Snapshot& snapshot, const Twin& twin,
                     const std::map<std::string, NodeId>& ids, const Selection& selection) {
  Lists lists(snapshot.summary().id_bound);
  for (const auto& [key, weight] : twin.edges) {
    const NodeId source = ids.at(std::get<0>(key));
    const NodeId target = ids.at(std::get<1>(key));
    const storage::TypeId type = snapshot.find_type(std::get<2>(key)).value();
    if (!std::ranges::binary_search(selection.types, type)) continue;
    const bool both = !twin.directed || selection.direction == Direction::kBoth;
    if (both || selection.direction == Direction::kOut) {
      lists[source].emplace_back(type, Direction::kOut, target, weight);
    }
    if (both ? source != target : selection.direction == Direction::kIn) {
      lists[target].emplace_back(type, twin.directed ? Direction::kIn : Direction::kOut, source,
                                 weight);
    }
  }
  for (auto& list : lists) std::sort(list.begin(), list.end());
  return lists;
}

void compare_list(const storage::EdgeList& list, const std::vector<Seen>& expected) {
  require(list.size == expected.size(), "length of a list");
  for (size_t i = 0; i < expected.size(); ++i) {
    require(list.nodes[i] == std::get<2>(expected[i]), "neighbour in a list");
    require(list.weight(i) == std::get<3>(expected[i]), "weight in a list");
  }
}

void compare_graph(storage::Graph& graph, const Lists& forward, const Lists& backward,
                   NodeId stride) {
  for (NodeId first = 0; first < stride; ++first) {
    std::vector<NodeId> nodes;
    for (NodeId node = first; node < forward.size(); node += stride) nodes.push_back(node);
    std::vector<storage::EdgeList> lists(nodes.size());
    graph.successors(nodes, lists);
    for (size_t i = 0; i < nodes.size(); ++i) compare_list(lists[i], forward[nodes[i]]);
    graph.predecessors(nodes, lists);
    for (size_t i = 0; i < nodes.size(); ++i) compare_list(lists[i], backward[nodes[i]]);
    std::vector<double> totals(nodes.size());
    graph.out_weights(nodes, totals);
    for (size_t i = 0; i < nodes.size(); ++i) {
      long double total = 0;
      for (const Seen& edge : forward[nodes[i]]) total += std::get<3>(edge);
      require(std::abs(totals[i] - total) <= 2e-15 * total, "total weight");
    }
  }
}

void compare_pages(const Snapshot& snapshot, const Selection& selection, NodeId node,
                   const std::vector<Seen>& expected) {
  std::vector<Seen> found;
  const size_t limit = 1 + expected.size() / 7;
  for (std::optional<Incidence> after;;) {
    const auto page = snapshot.edges(node, selection, after, limit);
    for (const Incidence& edge : page) {
      found.emplace_back(edge.type, edge.direction, edge.neighbor, edge.weight);
    }
    require(page.size() <= limit && found.size() <= expected.size(), "length of a page");
    if (page.size() < limit) break;
    after = page.back();
  }
  require(found == expected, "pages of edges");
  if (found.empty()) return;
  const auto [type, direction, neighbor, weight] = found[found.size() / 2];
  require(weight == (direction == Direction::kOut ? snapshot.weight(node, neighbor, type)
                                                  : snapshot.weight(neighbor, node, type)),
          "weight of one edge");
}

void compare(const Snapshot& snapshot, const Twin& twin, unsigned variant) {
  const storage::Summary& summary = snapshot.summary();
  require(summary.directed == twin.directed, "direction");
  require(summary.edges == twin.edges.size(), "edge count");
  const auto ids = compare_nodes(snapshot, twin);

  const auto direction = static_cast<Direction>(variant % 3);
  Selection selection = snapshot.select(direction);
  if (variant / 3 % 3 == 1) std::erase_if(selection.types, [](auto type) { return type != 0; });
  if (variant / 3 % 3 == 2) std::erase_if(selection.types, [](auto type) { return type % 3 == 0; });
  const Direction opposite = direction == Direction::kBoth  ? direction
                             : direction == Direction::kOut ? Direction::kIn
                                                            : Direction::kOut;
  const Lists forward = expected_lists(snapshot, twin, ids, selection);
  const Lists backward =
      expected_lists(snapshot, twin, ids, snapshot.select(selection.types, opposite));
  // Far apart, lists are read one by one, and side by side they are scanned.
  compare_graph(*snapshot.graph(selection), forward, backward, variant % 2 == 0 ? 1 : 19);
  for (NodeId node = 0; node < forward.size(); ++node) {
    if (node % 31 == variant % 31 || forward[node].size() > 100) {
      compare_pages(snapshot, selection, node, forward[node]);
    }
  }
  for (const std::string& problem : storage::check(snapshot)) require(false, problem.c_str());
}

}  // namespace

uint64_t Twin::apply(std::span<const Edit> edits, bool prune) {
  uint64_t not_found = 0;
  std::set<std::string> losers;  // of an edge
  for (const Edit& edit : edits) {
    const Key key = directed || edit.source <= edit.target
                        ? Key(edit.source, edit.target, edit.type)
                        : Key(edit.target, edit.source, edit.type);
    const bool was_there = edges.contains(key);
    switch (edit.action) {
      case Edit::Action::kAdd:
      case Edit::Action::kSet:
        nodes.insert({edit.source, edit.target});
        edges[key] = edit.weight + (edit.action == Edit::Action::kAdd ? edges[key] : 0);
        if (edges[key] == 0) edges.erase(key);
        break;
      case Edit::Action::kSubtract:
        not_found += was_there ? 0 : 1;
        if (was_there && (edges[key] -= edit.weight) == 0) edges.erase(key);
        break;
      case Edit::Action::kRemove:
        not_found += 1 - edges.erase(key);
        break;
      case Edit::Action::kAddNode:
        nodes.insert(edit.source);
        break;
      case Edit::Action::kRemoveNode:
        not_found += 1 - nodes.erase(edit.source);
        std::erase_if(edges, [&](const auto& edge) {
          const auto& [source, target, type] = edge.first;
          if (source != edit.source && target != edit.source) return false;
          losers.insert({source, target});
          return true;
        });
        losers.erase(edit.source);
        continue;
    }
    if (was_there && !edges.contains(key)) losers.insert({edit.source, edit.target});
  }
  if (!prune) return not_found;
  for (const auto& [key, weight] : edges) {
    losers.erase(std::get<0>(key));
    losers.erase(std::get<1>(key));
  }
  for (const std::string& node : losers) nodes.erase(node);
  return not_found;
}

::testing::AssertionResult matches(const Snapshot& snapshot, const Twin& twin, unsigned variant) {
  try {
    compare(snapshot, twin, variant);
  } catch (const std::logic_error& difference) {
    return ::testing::AssertionFailure() << "version " << snapshot.summary().version << ", variant "
                                         << variant << ": " << difference.what();
  }
  return ::testing::AssertionSuccess();
}

double weight_of(const Snapshot& snapshot, const std::string& source, const std::string& target) {
  const auto from = snapshot.find_node(source);
  const auto to = snapshot.find_node(target);
  const auto type = snapshot.find_type("");
  return from && to && type ? snapshot.weight(*from, *to, *type) : 0;
}

::testing::AssertionResult is_error(const std::string& error, ErrorCode code,
                                    const std::string& mention) {
  if (error.starts_with(error_name(code)) && error.find(mention) != std::string::npos) {
    return ::testing::AssertionSuccess();
  }
  return ::testing::AssertionFailure() << error;
}

}  // namespace biwalk::tests
