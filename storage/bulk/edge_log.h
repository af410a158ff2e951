#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "storage/cache/list_source.h"
#include "storage/folder/file.h"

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

  explicit EdgeLog(std::string folder) : folder_(std::move(folder)) {}

  void add(NodeId source, NodeId target, double weight, TypeId type);

  uint64_t size() const { return size_; }
  // Whether every weight is 1 and every type 0.
  bool is_plain() const { return plain_; }

  // Several threads may read at once.
  void read(const std::function<void(const Block&)>& visit) const;

 private:
  struct Spilled {
    bool weighted;
    bool typed;
  };

  void spill();

  std::string folder_;
  File file_;
  uint64_t file_bytes_ = 0;
  std::vector<Spilled> spilled_;
  Block last_;
  uint64_t size_ = 0;
  bool plain_ = true;
};

}  // namespace biwalk::storage
