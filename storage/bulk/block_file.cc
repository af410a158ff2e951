#include "storage/bulk/block_file.h"

#include <fcntl.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

namespace biwalk::storage {
namespace {

// Large, aligned writes let the page cache use large pages.
constexpr size_t kWriteBytes = size_t{256} << 10;
constexpr size_t kGroup = 32;  // values that share a word of flags

// Heads a field's values. Unless `bytes` is 0, groups follow: a flag for each value that differs
// from the one before, and then `bytes` bytes of each such value, from its bit `shift`.
struct FieldHead {
  uint32_t first;
  uint16_t shift;
  uint16_t bytes;
};

uint32_t load_field(const char* at) {
  uint32_t value = 0;
  std::memcpy(&value, at, sizeof value);
  return value;
}

void store_field(char* at, uint32_t value) {
  std::memcpy(at, &value, sizeof value);
}

// Both move whole words, and so touch up to four bytes past the end that they return.
char* pack_field(const char* field, size_t count, size_t stride, char* out) {
  const uint32_t first = load_field(field);
  uint32_t varying = 0;
  for (size_t i = 0; i < count; ++i) varying |= load_field(field + i * stride) ^ first;
  const auto shift = static_cast<uint16_t>(std::countr_zero(varying) % 32);
  const auto bytes = static_cast<uint16_t>((std::bit_width(varying >> shift) + 7) / 8);
  const FieldHead head = {first, shift, bytes};
  std::memcpy(out, &head, sizeof head);
  out += sizeof head;
  uint32_t last = first;
  for (size_t group = 0; group < count && bytes > 0; group += kGroup) {
    char* const flags_at = std::exchange(out, out + sizeof(uint32_t));
    const size_t size = std::min(kGroup, count - group);
    uint32_t flags = 0;
    for (size_t i = 0; i < size; ++i, field += stride) {
      const uint32_t value = load_field(field);
      const uint32_t differs = value != std::exchange(last, value) ? 1 : 0;
      store_field(out, (value ^ first) >> shift);
      out += size_t{differs} * bytes;
      flags = 2 * flags + differs;
    }
    store_field(flags_at, flags << (kGroup - size));
  }
  return out;
}

const char* unpack_field(const char* in, size_t count, size_t stride, char* field) {
  FieldHead head = {};
  std::memcpy(&head, in, sizeof head);
  in += sizeof head;
  const auto [first, shift, bytes] = head;
  const auto mask = static_cast<uint32_t>((uint64_t{1} << 8 * bytes) - 1);
  uint32_t last = 0;
  for (size_t group = 0; group < count; group += kGroup) {
    uint32_t flags = bytes == 0 ? 0 : load_field(std::exchange(in, in + sizeof flags));
    const size_t size = std::min(kGroup, count - group);
    for (size_t i = 0; i < size; ++i, field += stride, flags *= 2) {
      const uint32_t differs = flags >> (kGroup - 1);
      const uint32_t next = load_field(in) & mask;
      last ^= (last ^ next) & -differs;  // a branch would often be mispredicted
      in += size_t{differs} * bytes;
      store_field(field, first ^ last << shift);
    }
  }
  return in;
}

}  // namespace

BlockFile::Place BlockFile::append(const char* records, size_t count, size_t record_bytes) {
  if (count == 0) return {};
  const size_t most_per_field = sizeof(FieldHead) + sizeof(uint32_t) * (count + count / kGroup + 2);
  const size_t most = record_bytes / sizeof(uint32_t) * most_per_field;
  if (tail_.size() < tail_bytes_ + most) {
    tail_.reserve(kWriteBytes + most);
    tail_.resize(tail_bytes_ + most);
  }
  char* const start = &tail_[tail_bytes_];
  char* end = start;
  for (size_t field = 0; field < record_bytes; field += sizeof(uint32_t)) {
    end = pack_field(records + field, count, record_bytes, end);
  }
  const Place place = {written_ + tail_bytes_, static_cast<uint32_t>(end - start),
                       static_cast<uint32_t>(count)};
  tail_bytes_ += place.bytes;
  if (const size_t bytes = tail_bytes_ / kWriteBytes * kWriteBytes; bytes > 0) {
    if (!file_.is_open()) file_ = File::temporary(folder_);
    file_.write(written_, tail_.data(), bytes);
    written_ += bytes;
    tail_bytes_ -= bytes;
    std::memcpy(tail_.data(), &tail_[bytes], tail_bytes_);
  }
  return place;
}

void BlockFile::read(const Place& place, char* records, size_t record_bytes,
                     std::vector<char>& buffer) const {
  if (place.records == 0) return;
  buffer.resize(std::max(buffer.size(), place.bytes + sizeof(uint32_t)));
  const uint64_t split = std::clamp(written_, place.start, place.start + place.bytes);
  const size_t in_file = split - place.start;
  file_.read(place.start, buffer.data(), in_file);
  if (in_file < place.bytes) {
    std::memcpy(&buffer[in_file], &tail_[split - written_], place.bytes - in_file);
  }
  const char* in = buffer.data();
  for (size_t field = 0; field < record_bytes; field += sizeof(uint32_t)) {
    in = unpack_field(in, place.records, record_bytes, records + field);
  }
}

void BlockFile::prefetch(uint64_t part, uint64_t parts) const {
  const uint64_t first = written_ / kWriteBytes * part / parts * kWriteBytes;
  const uint64_t end = written_ / kWriteBytes * (part + 1) / parts * kWriteBytes;
  if (first == end) return;
  posix_fadvise(file_.descriptor(), static_cast<off_t>(first), static_cast<off_t>(end - first),
                POSIX_FADV_WILLNEED);
}

}  // namespace biwalk::storage
