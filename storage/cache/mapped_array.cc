#include "storage/cache/mapped_array.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <new>

namespace biwalk::storage {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;

size_t round_up(size_t value, size_t unit) {
  return (value + unit - 1) / unit * unit;
}

}  // namespace

uint64_t free_address_space() {
  rlimit all = {};
  rlimit data = {};
  getrlimit(RLIMIT_AS, &all);
  getrlimit(RLIMIT_DATA, &data);
  if (all.rlim_cur == RLIM_INFINITY && data.rlim_cur == RLIM_INFINITY) return UINT64_MAX;
  std::array<uint64_t, 6> pages = {};  // the first counts all that is mapped, and the last the data
  std::ifstream sizes("/proc/self/statm");
  for (uint64_t& count : pages) sizes >> count;
  const auto left = [](uint64_t limit, uint64_t used_pages) {
    return limit - std::min(limit, used_pages * static_cast<uint64_t>(getpagesize()));
  };
  return std::min(left(all.rlim_cur, pages.front()), left(data.rlim_cur, pages.back()));
}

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
