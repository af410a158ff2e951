// Numbers nodes that are integers, without sorting or hashing them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace biwalk::python {

// Signed integers of 4 or 8 bytes, `stride` bytes apart.
struct IntegerColumn {
  const std::byte* first;
  size_t size;
  size_t item_bytes;
  ptrdiff_t stride;
};

// Fills `numbers` with the rank of each integer, column after column, and returns the distinct
// integers, ascending. It uses a table with a place for each from the least to the greatest, and
// returns nothing if they lie too far apart for that.
std::optional<std::vector<int64_t>> number_integers(std::span<const IntegerColumn> columns,
                                                    std::span<uint32_t> numbers);

}  // namespace biwalk::python
