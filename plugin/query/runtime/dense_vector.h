#pragma once

#include <cstddef>

#include "plugin/query/runtime/scratch_pool.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::query {

// A number for every id up to the end of the last page, with no promise of what it starts as.
template <class Real>
class DenseVector {
 public:
  explicit DenseVector(const storage::GraphShape& shape) : scratch_(shape) {}

  // The element before the first may be used too.
  Real* data() const { return scratch_->values.data() + kLead; }
  Real* page(size_t number) const { return data() + number * storage::kPageNodes; }

 private:
  static constexpr size_t kLead = 16;  // keeps pages aligned for vector instructions

  struct Scratch {
    Scratch(size_t capacity, bool huge_pages) : values(capacity + kMargin) {
      if (huge_pages) values.prefer_huge_pages();
    }
    size_t capacity() const { return values.size() - kMargin; }
    void tidy() const {
      constexpr size_t kMostIdleBytes = size_t{32} << 20;
      if (values.size() * sizeof(Real) > kMostIdleBytes) values.clear();
    }

    static constexpr size_t kMargin = kLead + storage::kPageNodes;
    storage::MappedArray<Real> values;
  };

  Borrowed<Scratch> scratch_;
};

}  // namespace biwalk::query
