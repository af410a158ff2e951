#include "storage/rules.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>

#include "biwalk/error.h"
#include "storage/text.h"

namespace biwalk::storage {
namespace {

void require_utf8(std::string_view text, const char* what) {
  for (size_t at = 0; at < text.size();) {
    const size_t size = first_character(text.substr(at)).size;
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
  uint64_t bits = 0;
  if (text.size() < sizeof bits) {
    for (const char byte : text) bits |= static_cast<uint8_t>(byte);
  } else {
    for (size_t at = 0; at < text.size(); at += sizeof bits) {
      uint64_t word = 0;
      std::memcpy(&word, &text[std::min(at, text.size() - sizeof word)], sizeof word);
      bits |= word;
    }
  }
  if ((bits & 0x8080808080808080U) != 0) require_utf8(text, what);
}

// The value of the lowest binary digit of `weight` that is not 0.
double last_digit(double weight) {
  constexpr int kFractionDigits = 52;
  const int zeros = std::min(std::countr_zero(std::bit_cast<uint64_t>(weight)), kFractionDigits);
  return std::ldexp(1.0, std::ilogb(weight) - kFractionDigits + zeros);
}

// How far `weight` can be from `part` by rounding alone, if all its other parts have been taken
// away. A store keeps no history of an edge, so this is judged from the two numbers.
double rounding_between(double weight, double part) {
  // It covers millions of roundings at the weight's own size, and is still below one part in 1e9.
  constexpr double kShareOfWeight = 0x1p-31;
  // A weight with at least this many places was not written down, but is what a sum left over.
  constexpr double kFineDigit = 0x1p-20;
  const bool exact = weight <= 0x1p53 && weight == std::floor(weight) && part == std::floor(part);
  if (exact) return 0;
  // What is left of a much larger sum was rounded at that sum's last digit, and ends there.
  const double digit = last_digit(weight);
  return std::max(weight * kShareOfWeight, digit <= kFineDigit * std::min(weight, 1.0) ? digit : 0);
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
  const char* fault = weight < 0               ? " is negative; a weight must be 0 or more"
                      : !std::isfinite(weight) ? " is not a finite number"
                                               : " is too small; the least above 0 is 2.3e-308";
  throw Error(ErrorCode::kBadRequest, "the weight " + number_text(weight) + fault);
}

std::optional<double> weight_after(const Edit& edit, double weight) {
  if (edit.action == Edit::Action::kSet) return edit.weight;
  if (edit.action == Edit::Action::kAdd) {
    return std::isinf(weight + edit.weight) ? std::nullopt : std::optional(weight + edit.weight);
  }
  if (edit.action == Edit::Action::kRemove || weight == 0) return 0;
  const double left = weight - edit.weight;
  if (!std::isnormal(left) || std::abs(left) <= rounding_between(weight, edit.weight)) return 0;
  return left < 0 ? std::nullopt : std::optional(left);
}

void throw_overflow(std::string_view node) {
  throw Error(ErrorCode::kBadRequest,
              "the weights at node '" + std::string(node) +
                  "' add up to more than a double holds (about 1.8e308); scale them down");
}

Error excess_subtraction(const Edit& edit, double weight, const std::string& edge) {
  return {ErrorCode::kBadRequest, "cannot subtract " + number_text(edit.weight) + " from " + edge +
                                      ", which weighs " + number_text(weight) +
                                      "; to drop it whatever it weighs, use 'remove'"};
}

void throw_at_edit(const Error& error, size_t index) {
  throw Error(error.code(), "edits[" + std::to_string(index) + "]: " + error.what());
}

void require_copied(const Summary& summary) {
  if (!summary.origin || summary.origin->position != 0) return;
  throw Error(ErrorCode::kBusy, "the table " + summary.origin->table + " has not been copied yet");
}

void require_editable(const Summary& summary) {
  if (!summary.origin) return;
  throw Error(ErrorCode::kBadRequest, "the store follows the PostgreSQL table " +
                                          summary.origin->table +
                                          "; change the table, or end that with `biwalk unfollow`");
}

}  // namespace biwalk::storage
