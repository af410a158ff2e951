#pragma once

#include <cstdint>
#include <future>
#include <string>
#include <string_view>
#include <vector>

#include "storage/bulk/edge_log.h"
#include "storage/bulk/name_table.h"

namespace biwalk::storage {

// Takes the rows of a bulk load. While the caller fills one batch, another thread numbers the names
// of the last and logs its edges. A failure there is thrown by a later call.
class RowLog {
 public:
  explicit RowLog(std::string folder) : edges_(std::move(folder)) {}

  // The names are valid. Weight 0 only numbers them.
  void add(std::string_view source, std::string_view target, double weight, TypeId type);
  // Brings the two below up to date. They may be used until the next `add`.
  void flush();

  NameTable& names() { return names_; }
  const EdgeLog& edges() const { return edges_; }

 private:
  static constexpr size_t kBatchBytes = size_t{1} << 20;
  static constexpr size_t kBatchRows = size_t{1} << 15;

  struct Row {
    double weight;
    TypeId type;
    bool new_source;  // files sorted by source repeat it, and then it is looked up once
  };
  // Each thread writes to its own, so they share no cache line.
  struct alignas(128) RowBatch {
    RowBatch();
    std::string_view add_name(std::string_view name);

    MappedArray<char> text;
    size_t bytes = 0;
    std::vector<uint16_t> sizes;
    std::vector<Row> rows;
    std::string_view last_source;
  };

  void wait();
  void log(RowBatch& batch);

  RowBatch filling_;
  RowBatch handed_over_;
  NameTable names_;
  EdgeLog edges_;
  std::future<void> logging_;  // last, so that the thread ends before what it uses
};

}  // namespace biwalk::storage
