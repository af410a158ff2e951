#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "storage/format/bytes.h"

namespace biwalk::storage {

// A sum of positive normal doubles as one wide integer, in units of 2^-1074. Nothing is rounded
// until it is read, so it depends only on what is in it, not on what came and went.
class ExactSum {
 public:
  // Both ignore 0. Only what was added may be subtracted.
  void add(double weight);
  void subtract(double weight);

  // The nearest double, or infinity.
  double value() const;

  void encode(std::string& out) const;
  static ExactSum decode(ByteReader& reader);

  bool operator==(const ExactSum&) const = default;

 private:
  // 2,098 bits span the doubles, and the rest take the carries of 2^32 of them.
  static constexpr size_t kWords = 34;

  size_t used_words() const;

  std::array<uint64_t, kWords> words_ = {};
};

}  // namespace biwalk::storage
