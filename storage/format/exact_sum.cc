#include "storage/format/exact_sum.h"

#include <cmath>

namespace biwalk::storage {
namespace {

using Wide = unsigned __int128;

struct Placed {
  size_t word = 0;
  Wide bits = 0;
};

Placed place(double weight) {
  constexpr uint64_t kLeadingOne = uint64_t{1} << 52;
  const auto bits = std::bit_cast<uint64_t>(weight);
  const uint64_t exponent = (bits >> 52) & 2047;
  if (exponent == 0) return {};
  const Wide mantissa = (bits & (kLeadingOne - 1)) | kLeadingOne;
  return {(exponent - 1) / 64, mantissa << ((exponent - 1) % 64)};
}

}  // namespace

void ExactSum::add(double weight) {
  for (auto [word, carry] = place(weight); carry != 0 && word < kWords; ++word) {
    carry += words_[word];
    words_[word] = static_cast<uint64_t>(carry);
    carry >>= 64;
  }
}

void ExactSum::subtract(double weight) {
  for (auto [word, owed] = place(weight); owed != 0 && word < kWords; ++word) {
    const auto low = static_cast<uint64_t>(owed);
    owed = (owed >> 64) + (words_[word] < low ? 1 : 0);
    words_[word] -= low;
  }
}

size_t ExactSum::used_words() const {
  size_t used = kWords;
  while (used > 0 && words_[used - 1] == 0) --used;
  return used;
}

double ExactSum::value() const {
  const size_t used = used_words();
  const size_t low = used < 2 ? 0 : used - 2;
  Wide top = Wide{words_[low + 1]} << 64 | words_[low];
  // Whatever lies below the top two words can only break a tie.
  for (size_t word = 0; word < low; ++word) top |= words_[word] != 0 ? 1 : 0;
  return std::ldexp(static_cast<double>(top), static_cast<int>(64 * low) - 1074);
}

void ExactSum::encode(std::string& out) const {
  const size_t end = used_words();
  size_t begin = 0;
  while (begin < end && words_[begin] == 0) ++begin;
  put_varint(out, begin);
  put_varint(out, end - begin);
  for (size_t word = begin; word < end; ++word) put_word(out, words_[word]);
}

ExactSum ExactSum::decode(ByteReader& reader) {
  const uint64_t begin = reader.varint();
  const uint64_t count = reader.varint();
  if (begin > kWords || count > kWords - begin) throw_damaged("a total is out of range");
  ExactSum sum;
  for (size_t word = begin; word < begin + count; ++word) sum.words_[word] = reader.word();
  return sum;
}

}  // namespace biwalk::storage
