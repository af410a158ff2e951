// Comparisons that give 1 or 0 by a subtraction. A compiler would set one byte of a register, which
// on AMD's processors waits for that register's last value, and so ties a loop's turns together.
#pragma once

#include <bit>
#include <cstdint>

namespace biwalk::query {

inline uint64_t is_less(uint32_t one, uint32_t other) {
  return (uint64_t{one} - other) >> 63;
}

// For values whose sign is positive, which are in the order of their bits.
inline uint64_t is_less(double one, double other) {
  return (std::bit_cast<uint64_t>(one) - std::bit_cast<uint64_t>(other)) >> 63;
}

inline uint64_t is_zero(double value) {
  return ((std::bit_cast<uint64_t>(value) << 1 >> 1) - 1) >> 63;
}

}  // namespace biwalk::query
