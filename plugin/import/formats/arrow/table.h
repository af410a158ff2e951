#pragma once

#include <deque>
#include <string>
#include <vector>

#include "plugin/import/formats/arrow/column.h"
#include "plugin/import/reading.h"

namespace biwalk::import {

// The batches of an Arrow stream. Failures throw Refusal.
class ArrowTable {
 public:
  using Batch = Owned<ArrowArray>;

  // Takes the stream over, and reads as far as a sample needs.
  explicit ArrowTable(ArrowArrayStream& stream);

  const std::vector<std::string>& names() const { return names_; }
  const std::vector<SampleRow>& sample() const { return sample_; }
  // Whether the sample has every row.
  bool is_whole() const { return sample_.size() < kSampleRows; }

  // Reads the rest, and holds it.
  const std::deque<Batch>& all_batches();
  // Throws unless it holds numbers or text.
  ArrowColumn column(const Batch& batch, size_t index) const;

  // Gives each row to `reading` as an edge, and holds one batch at a time.
  void read_edges(Reading& reading);

 private:
  void require_success(int status);
  bool fetch();

  Owned<ArrowArrayStream> stream_;
  Owned<ArrowSchema> schema_;
  std::deque<Batch> batches_;
  bool ended_ = false;
  std::vector<std::string> names_;
  std::vector<SampleRow> sample_;
};

}  // namespace biwalk::import
