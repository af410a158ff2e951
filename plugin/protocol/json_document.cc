#include "plugin/protocol/json_document.h"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "plugin/protocol/protocol.h"
#include "plugin/protocol/refusal.h"
#include "plugin/protocol/request_limits.h"
#include "storage/rules.h"

namespace biwalk::protocol {
namespace {

using Kind = JsonValue::Kind;

constexpr size_t kMaxTextBytes = 4 * storage::kMaxNameBytes;  // a cursor is longer than its name
constexpr size_t kMaxTokenBytes = 6 * kMaxTextBytes;          // the same, all escaped
constexpr size_t kMaxValues = 6 * kMaxEdits + 100;            // an edit and its five fields
constexpr size_t kMaxArray = std::max(kMaxEdits, kMaxResults);

// Receives the parser's events. `characters` must have room for the whole request, so that it
// never moves. `cut` is where the text was cut off before an endless token, or npos.
class Builder {
 public:
  Builder(std::vector<JsonValue>& values, std::string& characters, size_t cut)
      : values_(values), characters_(characters), cut_(cut) {}

  bool null() { return add(Kind::kNull); }
  bool boolean(bool value) { return add(Kind::kBoolean, {}, value ? 1 : 0); }
  bool number_integer(int64_t value) { return add_integer(value); }
  bool number_unsigned(uint64_t value) { return add_integer(value); }
  bool number_float(double value, const std::string& text) {
    // An integer beyond 64 bits arrives here, and is still a name.
    if (text.find_first_not_of("-0123456789") == std::string::npos) {
      return add(Kind::kInteger, text, value);
    }
    if (value == 0 && text.find_first_of("123456789") < text.find_first_of("eE")) {
      refuse("the number " + quote(text) + " in " + place() + " is too small for a double");
    }
    return add(Kind::kReal, {}, value);
  }
  bool string(const std::string& text) { return add(Kind::kString, text); }
  static bool binary(const nlohmann::json::binary_t& /*never_in_json*/) { return false; }

  bool key(const std::string& text) {
    key_size_ = keep(text);
    return true;
  }
  bool start_object(size_t /*size*/) { return open(Kind::kObject); }
  bool start_array(size_t /*size*/) { return open(Kind::kArray); }
  bool end_object() {
    require_distinct_keys(close());
    return true;
  }
  bool end_array() {
    close();
    return true;
  }

  bool parse_error(size_t position, const std::string& /*token*/,
                   const nlohmann::json::exception& error) const {
    if (position > cut_) refuse_long_text();
    // The library's text ends with raw input, which may be long or unprintable.
    std::string_view reason = error.what();
    reason = reason.substr(0, std::min(reason.find("; last read"), reason.find(" parsing '")));
    const size_t dash = reason.find(" - ");
    reason.remove_prefix(dash != std::string_view::npos ? dash + 3 : reason.find("] ") + 2);
    refuse("the request is not valid JSON at byte " + std::to_string(position) + ": " +
           std::string(reason));
  }

  [[noreturn]] void refuse_long_text() const {
    refuse_size("the length in bytes of a name in " + place(), storage::kMaxNameBytes,
                "use a shorter one");
  }

 private:
  // The field of the request that is being read.
  std::string place() const {
    if (depth_ > 1 && values_[open_[1]].key_size > 0) return quote(values_[open_[1]].key());
    if (depth_ != 1 || key_size_ == 0) return "the request";
    return quote(std::string_view(characters_).substr(characters_.size() - key_size_));
  }

  uint16_t keep(std::string_view text) {
    if (text.size() > kMaxTextBytes) refuse_long_text();
    characters_ += text;
    return static_cast<uint16_t>(text.size());
  }

  template <class Integer>
  bool add_integer(Integer value) {
    return add(Kind::kInteger, std::to_string(value), static_cast<double>(value));
  }

  bool add(Kind kind, std::string_view text = {}, double number = 0) {
    if (depth_ > 0) {
      JsonValue& parent = values_[open_[depth_ - 1]];
      if (++parent.size > kMaxArray && parent.kind == Kind::kArray) {
        refuse_size("the length of " + place(), kMaxArray, "split the request");
      }
    }
    if (values_.size() == kMaxValues) {
      refuse_size("the number of values in the request", kMaxValues, "split it");
    }
    values_.push_back({.characters = characters_.data() + characters_.size() - key_size_,
                       .number = number,
                       .key_size = key_size_,
                       .text_size = keep(text),
                       .kind = kind});
    key_size_ = 0;
    return true;
  }

  bool open(Kind kind) {
    if (depth_ == kMaxNesting) refuse_size("the nesting of " + place(), kMaxNesting, "flatten it");
    add(kind);
    open_[depth_++] = values_.size() - 1;
    return true;
  }

  const JsonValue& close() {
    const size_t index = open_[--depth_];
    values_[index].extent = static_cast<uint32_t>(values_.size() - index);
    return values_[index];
  }

  void require_distinct_keys(const JsonValue& object) {
    keys_.clear();
    keys_.reserve(object.size);
    for (const JsonValue& member : object) keys_.push_back(member.key());
    std::sort(keys_.begin(), keys_.end());
    const auto repeated = std::adjacent_find(keys_.begin(), keys_.end());
    if (repeated != keys_.end()) refuse("duplicate key " + quote(*repeated) + "; give it once");
  }

  std::vector<JsonValue>& values_;
  std::string& characters_;
  size_t cut_;
  std::vector<std::string_view> keys_;
  std::array<size_t, kMaxNesting> open_ = {};
  size_t depth_ = 0;
  uint16_t key_size_ = 0;  // of the key that awaits its value
};

// The parser reads a whole token before it reports it, and an error copies all since the last token
// several times, spelling out each line break in eight bytes. A request of one endless token would
// take seconds and gigabytes. This returns the text before any such token, with plain spaces.
std::string screen(std::string_view text) {
  std::string plain;
  plain.reserve(text.size());
  size_t token = 0;  // where it began
  bool in_string = false;
  bool escaped = false;
  for (size_t index = 0; index < text.size(); ++index) {
    const char letter = text[index];
    const bool blank =
        !in_string && (letter == ' ' || letter == '\n' || letter == '\r' || letter == '\t');
    if (blank || (!in_string && (letter == ',' || letter == ':' || letter == '[')))
      token = index + 1;
    if (index >= token + kMaxTokenBytes) return plain.substr(0, token);
    if (letter == '"' && !escaped) in_string = !in_string;
    escaped = in_string && letter == '\\' && !escaped;
    plain += blank ? ' ' : letter;
  }
  return plain;
}

}  // namespace

const JsonValue* JsonValue::find(std::string_view name) const {
  for (const JsonValue& member : *this) {
    if (member.key() == name) return &member;
  }
  return nullptr;
}

JsonDocument::JsonDocument(std::string_view text) {
  if (text.size() > kMaxRequestBytes) {
    refuse_size("the size of the request in bytes", kMaxRequestBytes, "split it");
  }
  // The parser would take a NUL for the end, and ignore what follows.
  if (const size_t nul = text.find('\0'); nul != std::string_view::npos) {
    refuse("the request is not valid JSON at byte " + std::to_string(nul + 1) +
           ": a NUL byte; send it as UTF-8");
  }
  std::string screened;
  size_t cut = std::string_view::npos;
  if (text.size() > kMaxTokenBytes) {
    screened = screen(text);
    if (screened.size() < text.size()) cut = screened.size();
    text = screened;
  }
  values_.reserve(16);
  characters_.reserve(text.size());
  Builder builder(values_, characters_, cut);
  nlohmann::json::sax_parse(text.data(), text.data() + text.size(), &builder);
  if (cut != std::string_view::npos) builder.refuse_long_text();
}

std::string lenient_json_string(std::string_view bytes) {
  return nlohmann::json(bytes).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace biwalk::protocol
