#include "storage/format/run.h"

#include <algorithm>
#include <array>

#include "storage/format/keys.h"

namespace biwalk::storage {
namespace {

constexpr size_t kMaxRun = 512;
static_assert(kPageNodes <= kMaxRun && kChunkEntries <= kMaxRun);

// The top two bits of a value's first byte. The other six are the width of a gap.
enum Coding : uint8_t { kOnes, kIntegers, kReals, kLongHead };

using Numbers = std::array<uint32_t, kMaxRun>;
using Packed = std::array<char, 4 * kMaxRun + 8>;  // with room to move a whole word at the end

unsigned width_of(const Numbers& numbers, size_t count) {
  uint32_t bits = 0;
  for (size_t i = 0; i < count; ++i) bits |= numbers[i];
  return std::bit_width(bits);
}

void pack(const Numbers& numbers, size_t count, unsigned width, std::string& out) {
  Packed packed;
  char* end = packed.data();
  uint64_t pending = 0;
  unsigned bits = 0;
  for (size_t i = 0; i < count; ++i) {
    pending |= uint64_t{numbers[i]} << bits;
    bits += width;
    std::memcpy(end, &pending, sizeof pending);
    end += bits / 8;
    pending >>= bits & ~7U;
    bits %= 8;
  }
  out.append(packed.data(), (count * width + 7) / 8);
}

void unpack(ByteReader& reader, size_t count, unsigned width, Numbers& numbers) {
  if (width > 32) throw_damaged("a list has numbers of over 32 bits");
  const std::string_view bytes = reader.take((count * width + 7) / 8);
  Packed packed;
  std::memcpy(packed.data(), bytes.data(), bytes.size());
  std::memset(packed.data() + bytes.size(), 0, 8);
  const uint64_t mask = (uint64_t{1} << width) - 1;
  for (size_t i = 0, bit = 0; i < count; ++i, bit += width) {
    uint64_t word = 0;
    std::memcpy(&word, packed.data() + bit / 8, sizeof word);
    numbers[i] = static_cast<uint32_t>((word >> (bit % 8)) & mask);
  }
}

Coding coding_of(std::span<const Entry> entries) {
  Coding coding = kOnes;
  for (const Entry& entry : entries) {
    if (entry.weight == 1) continue;
    if (entry.weight >= 0x1p32 || entry.weight != static_cast<uint32_t>(entry.weight)) {
      return kReals;
    }
    coding = kIntegers;
  }
  return coding;
}

void append_weights(ByteReader& reader, Coding coding, size_t count, Entries& entries) {
  if (coding == kOnes && entries.weights.empty()) return;
  entries.weights.resize(entries.size(), 1);
  double* weights = entries.weights.data() + entries.size() - count;
  if (coding == kIntegers) {
    Numbers numbers;
    unpack(reader, count, reader.byte(), numbers);
    std::copy_n(numbers.begin(), count, weights);
  } else if (coding == kReals) {
    std::memcpy(weights, reader.take(8 * count).data(), 8 * count);
  }
}

}  // namespace

std::string encode_run(std::span<const Entry> entries) {
  if (entries.empty()) return {'\0', '\0'};
  const Coding coding = coding_of(entries);
  const size_t gaps = entries.size() - 1;
  Numbers numbers;
  for (size_t i = 0; i < gaps; ++i) numbers[i] = entries[i + 1].node - entries[i].node - 1;
  const unsigned gap_width = width_of(numbers, gaps);

  std::string run;
  run.reserve(9 + gaps * gap_width / 8);
  run.push_back(static_cast<char>(unsigned{coding} << 6 | gap_width));
  put_varint(run, entries.size());
  put_varint(run, entries.front().node);
  pack(numbers, gaps, gap_width, run);
  if (coding == kIntegers) {
    for (size_t i = 0; i <= gaps; ++i) numbers[i] = static_cast<uint32_t>(entries[i].weight);
    const unsigned width = width_of(numbers, entries.size());
    run.push_back(static_cast<char>(width));
    pack(numbers, entries.size(), width, run);
  } else if (coding == kReals) {
    for (const Entry& entry : entries) put_real(run, entry.weight);
  }
  return run;
}

void append_run(std::string_view run, Entries& entries) {
  ByteReader reader(run);
  const uint8_t first_byte = reader.byte();
  const auto coding = static_cast<Coding>(first_byte >> 6);
  const uint64_t count = reader.varint();
  if (coding == kLongHead || count > kMaxRun) throw_damaged("a list cannot be read");
  if (count == 0) return;

  uint64_t node = std::min<uint64_t>(reader.varint(), kNoNode);
  Numbers gaps;
  unpack(reader, count - 1, first_byte & 63U, gaps);
  entries.nodes.resize(entries.size() + count);
  NodeId* nodes = entries.nodes.data() + entries.size() - count;
  nodes[0] = static_cast<NodeId>(node);
  for (size_t i = 1; i < count; ++i) {
    node += uint64_t{gaps[i - 1]} + 1;
    nodes[i] = static_cast<NodeId>(node);
  }
  append_weights(reader, coding, count, entries);
  if (node >= kNoNode || !reader.empty()) throw_damaged("a list cannot be read");
}

std::vector<Entry> decode_run(std::string_view run) {
  Entries decoded;
  append_run(run, decoded);
  std::vector<Entry> entries;
  entries.reserve(decoded.size() + 1);  // an edit often adds one
  for (size_t i = 0; i < decoded.size(); ++i) {
    entries.push_back({decoded.nodes[i], decoded.weight(i)});
  }
  return entries;
}

bool is_long_head(std::string_view value) {
  return ByteReader(value).byte() >> 6 == kLongHead;
}

std::string encode_long_head(const LongHead& head) {
  std::string value(1, static_cast<char>(kLongHead << 6));
  put_varint(value, head.size);
  head.total.encode(value);
  return value;
}

LongHead decode_long_head(std::string_view value) {
  ByteReader reader(value.substr(1));
  const uint64_t size = reader.varint();
  return {size, ExactSum::decode(reader)};
}

std::string merge_totals(std::span<const std::string_view> layers, bool all) {
  constexpr double kAbsent = -1;
  std::array<double, kPageNodes> totals;
  totals.fill(kAbsent);
  Entries layer;
  for (const std::string_view run : layers) {
    layer.clear();
    append_run(run, layer);
    for (size_t i = 0; i < layer.size(); ++i) {
      if (layer.nodes[i] >= kPageNodes) throw_damaged("a page of totals is too long");
      totals[layer.nodes[i]] = layer.weight(i);
    }
  }
  std::array<Entry, kPageNodes> merged;
  size_t size = 0;
  for (NodeId slot = 0; slot < kPageNodes; ++slot) {
    if (totals[slot] > 0 || (totals[slot] == 0 && !all)) merged[size++] = {slot, totals[slot]};
  }
  return encode_run({merged.data(), size});
}

}  // namespace biwalk::storage
