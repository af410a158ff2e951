#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "storage/format/keys.h"
#include "storage/format/view.h"

namespace biwalk::storage {

// Fetches the runs of many lists of one family, by point reads or by a scan, whichever is cheaper.
class ListReader {
 public:
  struct Run {
    size_t index = 0;  // of its node in the request
    TypeId type = 0;
    size_t offset = 0;
    size_t size = 0;
  };

  // `types` ascend.
  ListReader(const View& view, Family family, std::span<const TypeId> types)
      : view_(view), family_(family), types_(types), chunks_(view, family) {}

  // `nodes` ascend, within a call and from call to call. The runs come by node, type and
  // neighbour, and last until the next call.
  std::span<const Run> read(std::span<const NodeId> nodes);
  std::string_view bytes(const Run& run) const { return {bytes_.data() + run.offset, run.size}; }

 private:
  // Returns the places of the nodes that are still to be read.
  std::vector<uint32_t> read_directly(std::span<const NodeId> nodes);
  void read_by_engine(std::span<const NodeId> nodes);
  void read_by_key(std::span<const NodeId> nodes);
  void read_by_cursor(std::span<const NodeId> nodes, Cursor& cursor);
  void keep_chunks(size_t index, ListId list, uint64_t size, Cursor& cursor);
  void keep(size_t index, TypeId type, std::string_view run);

  const View& view_;
  Family family_;
  std::span<const TypeId> types_;
  LazyCursor chunks_;
  std::unique_ptr<Cursor> scan_;
  std::vector<std::string> keys_;
  std::vector<Run> runs_;
  std::string bytes_;
};

}  // namespace biwalk::storage
