#pragma once

#include <atomic>
#include <cstddef>

#include "plugin/query/runtime/scratch_pool.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::query {

// A number for every id up to the end of the last page, with no promise of what they start as.
template <class Real>
class DenseVector {
 public:
  explicit DenseVector(const storage::GraphShape& shape)
      : scratch_(size_t{shape.id_bound} + storage::kPageNodes, shape.finite) {}

  // The element before the first may be used too.
  Real* data() const { return scratch_->first; }
  Real* page(size_t number) const { return data() + number * storage::kPageNodes; }

 private:
  struct Scratch {
    Scratch(size_t capacity, bool huge_pages) : values(capacity + kMargin) {
      if (huge_pages) values.prefer_huge_pages();
    }
    size_t capacity() const { return values.size() - kMargin; }
    void tidy() const {
      if (values.size() * sizeof(Real) > kMostIdleBytes) values.clear();
    }

    // Vectors that began at like addresses would fight over the same sets of the processor's
    // caches.
    static constexpr size_t kShifts = 32;
    static constexpr size_t kShift = 1600 / sizeof(Real);
    static constexpr size_t kMargin = kShifts * kShift;
    static inline std::atomic<size_t> made = 0;

    storage::MappedArray<Real> values;
    Real* const first = values.data() + (1 + made++ % kShifts) * kShift;
  };

  Borrowed<Scratch> scratch_;
};

}  // namespace biwalk::query
