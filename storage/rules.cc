#include "storage/rules.h"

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
