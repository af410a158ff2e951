// Passes over a name's bytes whose course is the same for all lengths from 16 to 64. The processor
// cannot foresee the length of the next name, and memcpy and memcmp branch on it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace biwalk::storage {

using Piece [[gnu::vector_size(16)]] = uint64_t;

inline Piece piece_at(const char* bytes) {
  Piece piece;
  std::memcpy(&piece, bytes, sizeof piece);
  return piece;
}

// Gives `visit` the starts of pieces that cover `size` bytes, at least 16, and may overlap.
template <typename Visit>
void for_each_piece(size_t size, const Visit& visit) {
  for (size_t at = 0; at < size; at += 4 * sizeof(Piece)) {
    for (size_t i = 0; i < 4; ++i) visit(std::min(at + i * sizeof(Piece), size - sizeof(Piece)));
  }
}

inline bool is_at(const char* text, std::string_view name) {
  if (name.size() < sizeof(Piece)) return std::memcmp(text, name.data(), name.size()) == 0;
  Piece unlike = {};
  for_each_piece(name.size(),
                 [&](size_t at) { unlike |= piece_at(text + at) ^ piece_at(&name[at]); });
  return (unlike[0] | unlike[1]) == 0;
}

inline void copy_name(std::string_view name, char* to) {
  if (name.size() < sizeof(Piece)) {
    std::memcpy(to, name.data(), name.size());
  } else {
    for_each_piece(name.size(), [&](size_t at) { std::memcpy(to + at, &name[at], sizeof(Piece)); });
  }
}

// False for some names that are ASCII too: the short ones, which cost little to check otherwise.
inline bool is_long_ascii(std::string_view name) {
  if (name.size() < sizeof(Piece)) return false;
  Piece bits = {};
  for_each_piece(name.size(), [&](size_t at) { bits |= piece_at(&name[at]); });
  return ((bits[0] | bits[1]) & 0x8080808080808080U) == 0;
}

}  // namespace biwalk::storage
