#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

namespace biwalk::storage {

// The bytes that the process may still map under `ulimit -v` and `ulimit -d`.
uint64_t free_address_space();

// Zeroed address space that takes memory only where it is touched, so that an array indexed by node
// costs a local query nothing for the nodes that it does not reach.
class Mapping {
 public:
  Mapping() = default;
  explicit Mapping(size_t bytes);  // throws std::bad_alloc
  Mapping(Mapping&& other) noexcept { *this = std::move(other); }
  Mapping& operator=(Mapping&& other) noexcept;
  ~Mapping();

  void* data() const { return data_; }

  // Random access is several times faster in huge pages, but each touch then takes 2 MiB.
  void prefer_huge_pages(size_t from_byte = 0) const;
  // Gives the memory of a page-aligned range back. It reads as zero afterwards.
  void release(size_t from_byte, size_t bytes) const;

 private:
  void* data_ = nullptr;
  size_t bytes_ = 0;
};

// For types that are valid when all their bytes are zero.
template <class T>
class MappedArray : public Mapping {
 public:
  MappedArray() = default;
  explicit MappedArray(size_t size) : Mapping(size * sizeof(T)), size_(size) {}

  T* data() const { return static_cast<T*>(Mapping::data()); }
  T& operator[](size_t index) const { return data()[index]; }
  size_t size() const { return size_; }
  void clear() const { release(0, size_ * sizeof(T)); }

 private:
  size_t size_ = 0;
};

}  // namespace biwalk::storage
