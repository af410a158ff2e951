// What a request may ask for. Beyond these it is `too_large`.
#pragma once

#include <cstddef>
#include <cstdint>

namespace biwalk::protocol {

inline constexpr size_t kMaxNesting = 32;
inline constexpr uint32_t kMaxSteps = 10'000;
inline constexpr uint32_t kMaxTime = 5'000;  // the heat kernel's tail then ends within kMaxSteps
inline constexpr size_t kMaxResults = 1'000'000;
inline constexpr size_t kMaxEdits = 1'000'000;
inline constexpr size_t kMaxPathSteps = 64;
// A result repeats its names, so a small request could otherwise ask for gigabytes.
inline constexpr uint64_t kMaxResultNameBytes = uint64_t{512} << 20;

}  // namespace biwalk::protocol
