// Numbers as the store spells them. Keys are big-endian, so that they sort; values little-endian.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "biwalk/error.h"

namespace biwalk::storage {

static_assert(std::endian::native == std::endian::little);

[[noreturn]] inline void throw_damaged(const std::string& what) {
  throw Error(ErrorCode::kStorage, "the store is damaged (" + what + "); restore it from a backup");
}

// Spreads every bit of `value` over the result, one to one.
constexpr uint64_t scramble(uint64_t value) {
  value = (value ^ (value >> 32)) * 0x9E3779B97F4A7C15U;
  value = (value ^ (value >> 29)) * 0xBF58476D1CE4E5B9U;
  return value ^ (value >> 32);
}

inline void put_varint(std::string& out, uint64_t value) {
  for (; value >= 128; value >>= 7) out.push_back(static_cast<char>(value | 128));
  out.push_back(static_cast<char>(value));
}

inline void put_word(std::string& out, uint64_t value) {
  out.append(reinterpret_cast<const char*>(&value), sizeof value);
}

inline void put_real(std::string& out, double value) {
  put_word(out, std::bit_cast<uint64_t>(value));
}

inline void put_ordered(std::string& out, uint32_t value) {
  value = __builtin_bswap32(value);
  out.append(reinterpret_cast<const char*>(&value), sizeof value);
}

// Takes values off the front of some bytes, and throws `storage` if they run out.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  bool empty() const { return rest_.empty(); }
  std::string_view rest() const { return rest_; }

  std::string_view take(size_t size) {
    if (size > rest_.size()) throw_damaged("a record ends early");
    const std::string_view taken(rest_.data(), size);
    rest_.remove_prefix(size);
    return taken;
  }
  uint8_t byte() { return static_cast<uint8_t>(take(1)[0]); }
  uint64_t word() { return fixed<uint64_t>(); }
  double real() { return fixed<double>(); }
  uint32_t ordered() { return __builtin_bswap32(fixed<uint32_t>()); }

  uint64_t varint() {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
      const uint64_t next = byte();
      value |= (next & 127) << shift;
      if (next < 128) return value;
    }
    throw_damaged("a number does not end");
  }

 private:
  template <typename Number>
  Number fixed() {
    Number value;
    std::memcpy(&value, take(sizeof value).data(), sizeof value);
    return value;
  }

  std::string_view rest_;
};

}  // namespace biwalk::storage
