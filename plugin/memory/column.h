// A vector for millions of numbers that are about to be written in random order.
#pragma once

#include <sys/mman.h>

#include <memory>
#include <vector>

namespace biwalk::memory {

// Leaves new items unset, and asks for huge pages, as NumPy does for its arrays.
template <class Item>
struct ColumnAllocator : std::allocator<Item> {
  static Item* allocate(size_t count) {
    constexpr size_t kPage = 4096;
    constexpr size_t kHugePage = size_t{2} << 20;
    Item* const items = std::allocator<Item>().allocate(count);
    void* start = items;
    size_t bytes = count * sizeof(Item);
    if (bytes > kHugePage && std::align(kPage, kPage, start, bytes) != nullptr) {
      madvise(start, bytes / kPage * kPage, MADV_HUGEPAGE);
    }
    return items;
  }

  static void construct(Item* /*unset*/) {}
};

template <class Item>
using Column = std::vector<Item, ColumnAllocator<Item>>;

}  // namespace biwalk::memory
