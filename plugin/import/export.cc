#include "plugin/import/export.h"

#include <algorithm>
#include <utility>

#include "biwalk/error.h"
#include "plugin/import/formats/formula_guard.h"

namespace biwalk::import {
namespace {

using storage::NodeId;

constexpr size_t kPageSize = 8192;

struct ExportedNames {
  std::vector<std::string> by_id;
  std::vector<NodeId> in_name_order;
};

[[noreturn]] void report_damage() {
  throw Error(ErrorCode::kStorage, "the store's names and edges disagree; run `biwalk check`");
}

bool could_run(const std::string& name) {
  return holds_formula(name);
}

bool takes_guard(const std::string& name) {
  return with_guards(name) != name;
}

ExportedNames read_names(const storage::Snapshot& snapshot) {
  ExportedNames table;
  table.by_id.resize(snapshot.summary().id_bound);
  std::string after;
  for (size_t got = kPageSize; got == kPageSize;) {
    std::vector<storage::NamedNode> page = snapshot.nodes("", after, kPageSize);
    got = page.size();
    if (got > 0) after = page.back().name;
    for (storage::NamedNode& node : page) {
      if (node.id >= table.by_id.size()) report_damage();
      table.in_name_order.push_back(node.id);
      table.by_id[node.id] = std::move(node.name);
    }
  }
  return table;
}

}  // namespace

uint64_t export_edges(const storage::Snapshot& snapshot, ExportMode mode, WriteBytes write) {
  const storage::Summary& summary = snapshot.summary();
  std::vector<std::string> types;
  for (const auto& type : summary.types) {
    if (!type.name.empty() && type.edges > 0) types.push_back(type.name);
  }
  const ExportedNames names = read_names(snapshot);
  const auto count = [&](const auto& holds) {
    return std::ranges::count_if(names.by_id, holds) + std::ranges::count_if(types, holds);
  };
  const bool for_spreadsheet = mode == ExportMode::kSpreadsheet;
  const bool guarded = for_spreadsheet || (mode != ExportMode::kRaw && count(could_run) > 0);
  EdgeListWriter writer({summary.directed, !types.empty(), guarded, for_spreadsheet},
                        std::move(write));
  const storage::Selection outgoing = snapshot.select(Direction::kOut);
  std::vector<bool> has_edge(names.by_id.size());
  for (const NodeId node : names.in_name_order) {
    const std::string& name = names.by_id[node];
    std::optional<storage::Incidence> after;
    for (size_t got = kPageSize; got == kPageSize;) {
      const std::vector<storage::Incidence> page = snapshot.edges(node, outgoing, after, kPageSize);
      got = page.size();
      if (got > 0) after = page.back();
      for (const storage::Incidence& edge : page) {
        if (edge.neighbor >= has_edge.size() || names.by_id[edge.neighbor].empty()) report_damage();
        has_edge[node] = has_edge[edge.neighbor] = true;
        const std::string& neighbor = names.by_id[edge.neighbor];
        if (!summary.directed && neighbor < name) continue;  // written from its other end
        writer.add_edge(name, neighbor, edge.weight, summary.types.at(edge.type).name);
      }
    }
  }
  for (const NodeId node : names.in_name_order) {
    if (!has_edge[node]) writer.add_node(names.by_id[node]);
  }
  writer.flush();
  return guarded ? static_cast<uint64_t>(count(takes_guard)) : 0;
}

}  // namespace biwalk::import
