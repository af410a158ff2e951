#pragma once

#include "plugin/protocol/catalog.h"
#include "storage/snapshot.h"

namespace biwalk::protocol {

// The names and edge types of a snapshot, which must outlive this.
class StoreCatalog final : public Catalog<std::string> {
 public:
  explicit StoreCatalog(const storage::Snapshot& snapshot) : snapshot_(snapshot) {}

  uint64_t version() const override { return snapshot_.summary().version; }
  std::vector<std::optional<storage::NodeId>> find(
      std::span<const std::string* const> names) const override;
  std::vector<std::string> nodes(std::span<const storage::NodeId> ids) const override;
  std::vector<std::unique_ptr<storage::Graph>> path(const EdgeFilter& edges) const override;
  void narrow(query::TopQuestion& question, const std::string& prefix) const override;

  storage::NodeId id(const std::string& name) const;
  // No `types` means all. One that the store has never had is a `bad_request`.
  storage::Selection select(std::span<const std::string> types, Direction direction) const;

 private:
  storage::TypeId type_id(const std::string& name) const;

  const storage::Snapshot& snapshot_;
};

}  // namespace biwalk::protocol
