#include "storage/rules.h"

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>

#include "biwalk/error.h"

namespace biwalk::storage {
namespace {

// The length of the character of several bytes that begins `text`, or 0 if it is not UTF-8.
size_t wide_character_size(std::string_view text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  const size_t size = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC0 || lead >= 0xF8 || text.size() < size) return 0;
  uint32_t code = lead & (0x7FU >> size);
  for (size_t i = 1; i < size; ++i) {
    const auto next = static_cast<uint8_t>(text[i]);
    if ((next & 0xC0) != 0x80) return 0;
    code = code << 6 | (next & 0x3FU);
  }
  constexpr std::array<uint32_t, 5> kLeast = {0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code < kLeast[size] || code > 0x10FFFF || surrogate ? 0 : size;
}

void require_utf8(std::string_view text, const char* what) {
  for (size_t at = 0; at < text.size();) {
    const size_t size =
        static_cast<uint8_t>(text[at]) < 0x80 ? 1 : wide_character_size(text.substr(at));
    if (size == 0) {
      throw Error(ErrorCode::kBadRequest,
                  std::string(what) + " is not valid UTF-8 at byte " + std::to_string(at + 1));
    }
    at += size;
  }
}

void require_text(std::string_view text, const char* what) {
  if (text.size() > kMaxNameBytes) {
    throw Error(ErrorCode::kTooLarge, std::string(what) + " of " + std::to_string(text.size()) +
                                          " bytes is over the limit of " +
                                          std::to_string(kMaxNameBytes));
  }
  unsigned bits = 0;
  for (const char byte : text) bits |= static_cast<uint8_t>(byte);
  if (bits >= 0x80) require_utf8(text, what);
}

}  // namespace

void require_node_name(std::string_view name) {
  if (name.empty()) throw Error(ErrorCode::kBadRequest, "a node name is empty");
  require_text(name, "a node name");
}

void require_type_name(std::string_view name) {
  require_text(name, "a type name");
}

void require_weight(double weight) {
  if (weight == 0 || (weight > 0 && std::isnormal(weight))) return;
  std::array<char, 32> digits = {};
  char* end = std::to_chars(digits.data(), digits.data() + digits.size(), weight).ptr;
  const char* fault = weight < 0               ? " is negative; a weight must be 0 or more"
                      : !std::isfinite(weight) ? " is not a finite number"
                                               : " is too small; the least above 0 is 2.3e-308";
  throw Error(ErrorCode::kBadRequest, "the weight " + std::string(digits.data(), end) + fault);
}

}  // namespace biwalk::storage
