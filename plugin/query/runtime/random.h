#pragma once

#include <cstdint>

namespace biwalk::query {

// SplitMix64. It is spelled out, unlike the standard distributions, so that a seed gives the same
// values with any compiler.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  // The seed of an unrelated stream, so that a block of walks is the same on whichever thread.
  static uint64_t branch(uint64_t seed, uint64_t index) {
    return Random(Random(seed).next() ^ index).next();
  }

  uint64_t next() {
    uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
  }

  struct Draw {
    uint32_t index;
    uint32_t coin;  // uniform, from the bits that the index leaves over
  };
  Draw below(uint32_t bound) {
    const __uint128_t product = __uint128_t{next()} * bound;
    return {static_cast<uint32_t>(product >> 64), static_cast<uint32_t>(product >> 32)};
  }

  double unit() { return static_cast<double>(next() >> 11) * 0x1p-53; }

 private:
  uint64_t state_;
};

}  // namespace biwalk::query
