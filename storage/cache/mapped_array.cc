#include "storage/cache/mapped_array.h"

#include <sys/mman.h>

#include <cstdint>
#include <cstring>
#include <new>

namespace biwalk::storage {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;

size_t round_up(size_t value, size_t unit) {
  return (value + unit - 1) / unit * unit;
}

}  // namespace

Mapping::Mapping(size_t bytes) : bytes_(round_up(bytes + 1, kHugePage)) {
  // Huge pages need an aligned start: map more than enough and trim both ends.
  void* mapped = mmap(nullptr, bytes_ + kHugePage, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const auto address = reinterpret_cast<uintptr_t>(mapped);
  const size_t lead = round_up(address, kHugePage) - address;
  char* start = static_cast<char*>(mapped) + lead;
  if (lead > 0) munmap(mapped, lead);
  munmap(start + bytes_, kHugePage - lead);
  data_ = start;
}

Mapping& Mapping::operator=(Mapping&& other) noexcept {
  std::swap(data_, other.data_);
  std::swap(bytes_, other.bytes_);
  return *this;
}

Mapping::~Mapping() {
  if (data_ != nullptr) munmap(data_, bytes_);
}

void Mapping::prefer_huge_pages(size_t from_byte) const {
  if (from_byte >= bytes_) return;
  madvise(static_cast<char*>(data_) + from_byte, bytes_ - from_byte, MADV_HUGEPAGE);
}

void Mapping::release(size_t from_byte, size_t bytes) const {
  char* start = static_cast<char*>(data_) + from_byte;
  // The call fails in a host that has locked its memory.
  if (madvise(start, bytes, MADV_DONTNEED) != 0) std::memset(start, 0, bytes);
}

}  // namespace biwalk::storage
