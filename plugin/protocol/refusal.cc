#include "plugin/protocol/refusal.h"

#include <algorithm>
#include <new>
#include <stdexcept>

namespace biwalk::protocol {
namespace {

constexpr size_t kListedWords = 30;

}  // namespace

void refuse(const std::string& message) {
  throw Error(ErrorCode::kBadRequest, message);
}

void refuse_size(const std::string& what, uint64_t limit, std::string_view advice) {
  throw Error(ErrorCode::kTooLarge,
              what + " is over the limit of " + std::to_string(limit) + "; " + std::string(advice));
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
  const std::string given = lower_case(word.substr(0, kMaxQuotedBytes));
  const std::string_view* nearest = nullptr;
  size_t least = std::min(given.size(), std::max<size_t>(2, given.size() / 3) + 1);
  for (const std::string_view& candidate : known) {
    const size_t distance = edit_distance(given, lower_case(candidate.substr(0, kMaxQuotedBytes)));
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
