#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "storage/bulk/block_file.h"
#include "storage/cache/list_source.h"

namespace biwalk::storage {

// The rows of a bulk load in the order they came, in a temporary file. They cannot be sorted yet,
// because the ids of an existing store are known only to the holder of its writer lock.
class EdgeLog {
 public:
  struct Ends {
    NodeId source;
    NodeId target;
  };
  struct Block {
    std::vector<Ends> ends;
    std::vector<double> weights;  // empty if all are 1
    std::vector<TypeId> types;    // empty if all are 0
  };

  explicit EdgeLog(std::string folder) : file_(std::move(folder)) {}

  void add(NodeId source, NodeId target, double weight, TypeId type);

  uint64_t size() const { return size_; }
  // Whether every weight is 1 and every type 0.
  bool is_plain() const { return plain_; }

  // Several threads may read at once.
  void read(const std::function<void(const Block&)>& visit) const;

 private:
  struct Spilled {
    BlockFile::Place ends;
    BlockFile::Place weights;
    BlockFile::Place types;
  };

  void spill();

  BlockFile file_;
  std::vector<Spilled> spilled_;
  Block last_;
  uint64_t size_ = 0;
  bool plain_ = true;
};

}  // namespace biwalk::storage
