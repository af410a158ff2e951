#include "plugin/python/native/integer_nodes.h"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::python {
namespace {

struct Extremes {
  int64_t least = INT64_MAX;
  int64_t greatest = INT64_MIN;
};

// Reads each integer only once, since another thread may be changing the array.
template <class Integer>
Extremes copy_low_bits(IntegerColumn column, uint32_t* output, Extremes extremes) {
  const auto copy = [&](ptrdiff_t stride) {
    auto [least, greatest] = extremes;
    for (size_t row = 0, rows = column.size; row < rows; ++row) {
      Integer value = 0;
      std::memcpy(&value, column.first + static_cast<ptrdiff_t>(row) * stride, sizeof value);
      output[row] = static_cast<uint32_t>(value);
      least = std::min<int64_t>(least, value);
      greatest = std::max<int64_t>(greatest, value);
    }
    extremes = {least, greatest};
  };
  query::vectorized(
      [&] { column.stride == sizeof(Integer) ? copy(sizeof(Integer)) : copy(column.stride); });
  return extremes;
}

}  // namespace

std::optional<std::vector<int64_t>> number_integers(std::span<const IntegerColumn> columns,
                                                    std::span<uint32_t> numbers) {
  Extremes extremes;
  uint32_t* output = numbers.data();
  for (const IntegerColumn& column : columns) {
    extremes = column.item_bytes == sizeof(int32_t)
                   ? copy_low_bits<int32_t>(column, output, extremes)
                   : copy_low_bits<int64_t>(column, output, extremes);
    output += column.size;
  }
  const auto least = static_cast<uint64_t>(extremes.least);
  const uint64_t span = static_cast<uint64_t>(extremes.greatest) - least;
  if (numbers.empty() || span > std::min<uint64_t>(8 * numbers.size() + 4096, INT32_MAX)) {
    return std::nullopt;
  }
  const auto offset_of = [low = static_cast<uint32_t>(least)](uint32_t bits) { return bits - low; };
  // Bytes, so that more of the table stays in the nearest cache.
  std::vector<uint8_t> seen(span + 1);
  uint8_t* const marks = seen.data();
  for (const uint32_t bits : numbers) marks[offset_of(bits)] = 1;
  std::vector<int64_t> distinct;
  distinct.reserve(static_cast<size_t>(std::ranges::count(seen, 1)));
  for (size_t offset = 0; offset <= span; ++offset) {
    if (seen[offset] != 0) distinct.push_back(static_cast<int64_t>(least + offset));
  }
  if (least == 0 && distinct.size() > span) return distinct;
  std::vector<uint32_t> ranks(span + 1);
  std::exclusive_scan(seen.begin(), seen.end(), ranks.begin(), uint32_t{0});
  for (uint32_t& bits : numbers) bits = ranks[offset_of(bits)];
  return distinct;
}

}  // namespace biwalk::python
