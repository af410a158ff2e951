#pragma once

#include "plugin/protocol/graph_resolver.h"

namespace biwalk::protocol {

// The names and edges of a snapshot, which must outlive this.
class StoreResolver final : public GraphResolver<std::string> {
 public:
  explicit StoreResolver(const storage::Snapshot& snapshot) : snapshot_(snapshot) {}

  const storage::Summary& summary() const override { return snapshot_.summary(); }
  storage::CacheStats cache_stats() const override { return snapshot_.cache_stats(); }

  std::vector<std::optional<storage::NodeId>> find(
      std::span<const std::string* const> names) const override {
    std::vector<std::string_view> views;
    views.reserve(names.size());
    for (const std::string* name : names) views.emplace_back(*name);
    return snapshot_.find_nodes(views);
  }

  std::vector<std::string> nodes(std::span<const storage::NodeId> ids) const override {
    return snapshot_.names(ids);
  }

  std::vector<Listed> list(const std::string& prefix, const std::optional<std::string>& after,
                           size_t limit) const override {
    std::vector<Listed> page;
    for (storage::NamedNode& node : snapshot_.nodes(prefix, after.value_or(""), limit)) {
      page.push_back({node.id, std::move(node.name)});
    }
    return page;
  }

  std::vector<bool> have_prefix(std::span<const storage::NodeId> ids,
                                const std::string& prefix) const override {
    std::vector<bool> answers;
    for (const std::string& name : nodes(ids)) answers.push_back(name.starts_with(prefix));
    return answers;
  }

  std::vector<storage::Incidence> edges(storage::NodeId node, const storage::Selection& selection,
                                        const std::optional<storage::Incidence>& after,
                                        size_t limit) const override {
    return snapshot_.edges(node, selection, after, limit);
  }

  std::unique_ptr<storage::Graph> graph(const storage::Selection& selection) const override {
    return snapshot_.graph(selection);
  }

 private:
  const storage::Snapshot& snapshot_;
};

}  // namespace biwalk::protocol
