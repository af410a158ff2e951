#include "plugin/protocol/json_document.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstring>
#include <iterator>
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
static_assert(kMaxValues < 1 << 24 && sizeof(JsonValue) == 16);

// Receives the parser's events. `characters` must have room for all that it keeps, so that it never
// moves.
//
// It also hands the parser its input. The parser stores every byte since the last string or number
// began, and on an error copies them several times, so a request of 64 MiB could take seconds and
// gigabytes. It therefore gets one space for each run of blanks, and no endless token.
class Builder {
 public:
  // All that the parser uses of an iterator. It asks whether the end has come before each byte.
  struct Input {
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = ptrdiff_t;
    using pointer = const char*;
    using reference = char;

    char operator*() const { return builder->letter_; }
    void operator++() {}
    bool operator==(const Input& /*end*/) const { return !builder->take_letter(); }

    Builder* builder;
  };

  Builder(std::string_view text, std::vector<JsonValue>& values, std::string& characters)
      : unread_(text), values_(values), characters_(characters) {}

  bool null() { return add(Kind::kNull); }
  bool boolean(bool value) { return add(Kind::kBoolean, value ? "1" : "0"); }
  bool number_integer(int64_t value) { return add(Kind::kInteger, std::to_string(value)); }
  bool number_unsigned(uint64_t value) { return add(Kind::kInteger, std::to_string(value)); }
  bool number_float(double value, const std::string& text) {
    // An integer beyond 64 bits arrives here, and is still a name.
    if (text.find_first_not_of("-0123456789") == std::string::npos) {
      return add(Kind::kInteger, text);
    }
    if (value == 0 && text.find_first_of("123456789") < text.find_first_of("eE")) {
      refuse("the number " + quote(text) + " in " + place() + " is too small for a double");
    }
    return add(Kind::kReal, {reinterpret_cast<const char*>(&value), sizeof value});
  }
  bool string(const std::string& text) { return add(Kind::kString, text); }
  static bool binary(const nlohmann::json::binary_t& /*never_in_json*/) { return false; }

  bool key(const std::string& text) {
    key_size_ = keep(text);
    bare_values_ = 0;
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
    // The library's text ends with raw input, which may be long or unprintable.
    std::string_view reason = error.what();
    reason = reason.substr(0, std::min(reason.find("; last read"), reason.find(" parsing '")));
    const size_t dash = reason.find(" - ");
    reason.remove_prefix(dash != std::string_view::npos ? dash + 3 : reason.find("] ") + 2);
    refuse("the request is not valid JSON at byte " + std::to_string(position + skipped_) + ": " +
           std::string(reason));
  }

 private:
  static bool is_blank(char letter) {
    return letter == ' ' || letter == '\n' || letter == '\r' || letter == '\t';
  }

  bool take_letter() {
    if (letter_ == ' ' && !in_string_) {
      size_t blanks = 0;
      while (blanks < unread_.size() && is_blank(unread_[blanks])) ++blanks;
      unread_.remove_prefix(blanks);
      skipped_ += blanks;
    }
    if (unread_.empty()) return false;
    letter_ = unread_.front();
    unread_.remove_prefix(1);
    if (!in_string_) {
      if (is_blank(letter_)) letter_ = ' ';
      if (letter_ == ' ' || letter_ == ',' || letter_ == ':' || letter_ == '[') token_size_ = 0;
    }
    if (++token_size_ > kMaxTokenBytes) refuse_long_text();
    if (letter_ == '"' && !escaped_) in_string_ = !in_string_;
    escaped_ = in_string_ && letter_ == '\\' && !escaped_;
    return true;
  }

  [[noreturn]] void refuse_long_text() const {
    refuse_size("the length in bytes of a name in " + place(), storage::kMaxNameBytes,
                "use a shorter one");
  }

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

  bool add(Kind kind, std::string_view text = {}) {
    if (depth_ > 0 && ++sizes_[depth_ - 1] > kMaxArray &&
        values_[open_[depth_ - 1]].kind == Kind::kArray) {
      refuse_size("the length of " + place(), kMaxArray, "split the request");
    }
    // No request has a use for so many in a row, and the parser would be storing all their text.
    const bool bare = kind != Kind::kString && kind != Kind::kInteger && kind != Kind::kReal;
    bare_values_ = bare ? bare_values_ + 1 : 0;
    if (bare_values_ > kMaxArray + kMaxNesting) {
      refuse_size("the number of values in " + place(), kMaxArray, "split the request");
    }
    if (values_.size() == kMaxValues) {
      refuse_size("the number of values in the request", kMaxValues, "split it");
    }
    values_.push_back({.characters = characters_.data() + characters_.size() - key_size_,
                       .key_size = key_size_,
                       .text_size = keep(text),
                       .kind = kind});
    key_size_ = 0;
    return true;
  }

  bool open(Kind kind) {
    if (depth_ == kMaxNesting) refuse_size("the nesting of " + place(), kMaxNesting, "flatten it");
    add(kind);
    sizes_[depth_] = 0;
    open_[depth_++] = values_.size() - 1;
    return true;
  }

  const JsonValue& close() {
    const size_t index = open_[--depth_];
    values_[index].extent = (values_.size() - index) & 0xffffff;
    return values_[index];
  }

  // Sorts by hash first, since comparing millions of keys themselves would take seconds.
  void require_distinct_keys(const JsonValue& object) {
    keys_.clear();
    keys_.reserve(sizes_[depth_]);
    for (const JsonValue& member : object) {
      keys_.push_back({static_cast<uint32_t>(std::hash<std::string_view>()(member.key())),
                       static_cast<uint32_t>(&member - &object)});
    }
    if (keys_.size() > kFewKeys) drop_keys_alone_in_their_buckets();
    const auto text_of = [&](Key key) { return (&object)[key.offset].key(); };
    std::sort(keys_.begin(), keys_.end(), [&](Key left, Key right) {
      if (left.hash != right.hash || left.offset == right.offset) return left.hash < right.hash;
      // A sort must compare any two that end up side by side.
      const int order = text_of(left).compare(text_of(right));
      if (order == 0) refuse("duplicate key " + quote(text_of(left)) + "; give it once");
      return order < 0;
    });
  }

  // Leaves about a sixteenth of them to be sorted. Without this, a short query from a set of 20,000
  // nodes takes a quarter longer.
  void drop_keys_alone_in_their_buckets() {
    const size_t mask = std::bit_ceil(16 * keys_.size()) - 1;
    std::vector<bool> taken(mask + 1);
    std::vector<bool> shared(mask + 1);
    for (const Key key : keys_) (taken[key.hash & mask] ? shared : taken)[key.hash & mask] = true;
    std::erase_if(keys_, [&](Key key) { return !shared[key.hash & mask]; });
  }

  static constexpr size_t kFewKeys = 16;

  struct Key {
    uint32_t hash;
    uint32_t offset;  // from its object
  };

  std::string_view unread_;
  char letter_ = 0;     // the latest that the parser was given
  size_t skipped_ = 0;  // blanks that it was not
  size_t token_size_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;

  std::vector<JsonValue>& values_;
  std::string& characters_;
  std::vector<Key> keys_;
  std::array<size_t, kMaxNesting> open_ = {};   // the arrays and objects that have not ended
  std::array<size_t, kMaxNesting> sizes_ = {};  // and their members so far
  size_t depth_ = 0;
  size_t bare_values_ = 0;  // since the last key, string or number
  uint16_t key_size_ = 0;   // of the key that awaits its value
};

}  // namespace

double JsonValue::number() const {
  double value = 0;
  if (kind == Kind::kReal) {
    std::memcpy(&value, text().data(), sizeof value);
  } else if (text_size == 1) {
    value = text().front() - '0';  // as most weights are
  } else {
    std::from_chars(text().begin(), text().end(), value);
  }
  return value;
}

size_t JsonValue::size() const {
  size_t members = 0;
  for (Iterator member = begin(); member != end(); ++member) ++members;
  return members;
}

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
  // Room that stays untouched costs no memory, whereas growing would hold two copies. The text that
  // grows most is a real number: three bytes and a comma become eight.
  values_.reserve(std::min(text.size() / 2 + kMaxNesting, kMaxValues));
  characters_.reserve(2 * text.size() + sizeof(double));
  Builder builder(text, values_, characters_);
  nlohmann::json::sax_parse(Builder::Input{&builder}, Builder::Input{&builder}, &builder);
}

}  // namespace biwalk::protocol
