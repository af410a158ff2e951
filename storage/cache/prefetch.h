#pragma once

namespace biwalk::storage {

// Into the second-level cache, to which more reads can be under way than to the first.
inline void prefetch(const void* address) {
  __builtin_prefetch(address, 0, 2);
  asm volatile("");  // or GCC drops the calls of a function that does nothing else
}

}  // namespace biwalk::storage
