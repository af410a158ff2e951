// In a follower's store an edge weighs the sum of its rows, rounded once. Where that rounding loses
// anything, the edge's amount holds the exact sum, so that taking a row away leaves no residue.
#pragma once

#include <string>

#include "storage/format/exact_sum.h"
#include "storage/format/keys.h"

namespace biwalk::storage {

// An undirected edge goes by the list of its lower end.
inline std::string amount_key(ListId list, NodeId target) {
  return kAmountPrefix + chunk_key(list, target);
}

// Empty if the weight is the whole sum.
inline std::string encode_amount(const ExactSum& sum) {
  ExactSum rounded;
  rounded.add(sum.value());
  std::string value;
  if (rounded != sum) sum.encode(value);
  return value;
}

inline ExactSum decode_amount(std::string_view value, double weight) {
  if (ByteReader reader(value); !reader.empty()) return ExactSum::decode(reader);
  ExactSum sum;
  sum.add(weight);
  return sum;
}

}  // namespace biwalk::storage
