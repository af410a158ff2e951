#include "plugin/protocol/refusal.h"

#include <algorithm>
#include <charconv>
#include <new>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace biwalk::protocol {
namespace {

constexpr size_t kShownBytes = 200;
constexpr size_t kListedWords = 30;

char lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

// Levenshtein's distance, ignoring case.
size_t edit_distance(std::string_view left, std::string_view right) {
  std::vector<size_t> row(right.size() + 1);
  std::iota(row.begin(), row.end(), size_t{0});
  for (const char letter : left) {
    size_t diagonal = row[0]++;
    for (size_t column = 1; column < row.size(); ++column) {
      const size_t replaced = diagonal + (lower(letter) == lower(right[column - 1]) ? 0 : 1);
      diagonal = row[column];
      row[column] = std::min({replaced, row[column] + 1, row[column - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

void refuse(const std::string& message) {
  throw Error(ErrorCode::kBadRequest, message);
}

void refuse_size(const std::string& what, uint64_t limit, std::string_view advice) {
  throw Error(ErrorCode::kTooLarge,
              what + " is over the limit of " + std::to_string(limit) + "; " + std::string(advice));
}

std::string quote(std::string_view text) {
  size_t shown = std::min(text.size(), kShownBytes);
  while (shown > 0 && shown < text.size() && (text[shown] & 0xc0) == 0x80) --shown;
  std::string quoted = "'";
  for (size_t index = 0; index < shown; ++index) {
    auto byte = static_cast<unsigned char>(text[index]);
    // U+0080 to U+009F steer a terminal as the ASCII controls do.
    const bool wide_control = byte == 0xc2 && index + 1 < shown && (text[index + 1] & 0xe0) == 0x80;
    if (wide_control) byte = static_cast<unsigned char>(text[++index]);
    if (wide_control || byte < 0x20 || byte == 0x7f) {
      quoted += {'\\', 'x', kHexDigits[byte >> 4], kHexDigits[byte & 15]};
    } else {
      quoted += text[index];
    }
  }
  return quoted + (shown < text.size() ? "...'" : "'");
}

std::string number_text(double number) {
  char digits[32];
  return {digits, std::to_chars(std::begin(digits), std::end(digits), number).ptr};
}

std::string list_text(std::span<const std::string_view> words, std::string_view last) {
  std::string text;
  for (size_t index = 0; index < std::min(words.size(), kListedWords); ++index) {
    if (index > 0) text += index + 1 < words.size() ? ", " : " " + std::string(last) + " ";
    text += quote(words[index]);
  }
  return words.size() > kListedWords ? text + ", ..." : text;
}

std::string suggestion(std::string_view word, std::span<const std::string_view> known) {
  if (known.empty()) return "leave it out";
  word = word.substr(0, kShownBytes);
  const std::string_view* nearest = nullptr;
  size_t least = std::min(word.size(), std::max<size_t>(2, word.size() / 3) + 1);
  for (const std::string_view& candidate : known) {
    const size_t distance = edit_distance(word, candidate.substr(0, kShownBytes));
    if (distance < least) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest != nullptr ? "did you mean " + quote(*nearest) + "?"
                            : "use " + list_text(known, "or");
}

Error current_error() {
  constexpr const char* kOutOfMemory = "out of memory; ask for less at a time";
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return {ErrorCode::kTooLarge, kOutOfMemory};
  } catch (const std::length_error&) {
    return {ErrorCode::kTooLarge, kOutOfMemory};
  } catch (const std::exception& error) {
    return {ErrorCode::kStorage, std::string("unexpected failure: ") + error.what()};
  }
}

}  // namespace biwalk::protocol
