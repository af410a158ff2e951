// Typed values as one line of JSON, written straight into a string.
//
// A struct is written by its overload of `describe(out, value)`, which lists its members. The same
// overload gives its schema (schema.h), so the two cannot differ.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <concepts>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "plugin/protocol/fields.h"

namespace biwalk::protocol {

// A text in parts, each of which is made when it is called for.
using Pieces = std::vector<std::function<std::string()>>;

// Every value is followed by a comma, which a closing bracket overwrites.
class JsonWriter {
 public:
  // With an `owner`, which keeps `value` alive, long columns are left to be written later.
  template <class Value>
  explicit JsonWriter(const Value& value, std::shared_ptr<const void> owner = {})
      : owner_(std::move(owner)) {
    write(value);
    --size_;
  }
  std::string take() {
    text_.resize(std::exchange(size_, 0));
    return std::exchange(text_, {});
  }
  // If so, the text is that of `take_pieces`, and not of `take`.
  bool has_pieces() const { return !pieces_.empty(); }
  Pieces take_pieces() {
    end_piece();
    return std::move(pieces_);
  }

  // What `describe` calls. A key needs no escapes. An empty optional is null in `member`, whereas
  // `if_any` leaves it out, and an empty array too.
  static void title(std::string_view /*of_the_schema*/) {}
  template <class Value>
  void member(std::string_view key, const Value& value, std::string_view /*help*/ = {}) {
    write_key(key);
    write(value);
  }
  template <class Value>
  void if_any(std::string_view key, const std::optional<Value>& value,
              std::string_view /*help*/ = {}) {
    if (value) member(key, *value);
  }
  template <class Item>
  void if_any(std::string_view key, const std::vector<Item>& items,
              std::string_view /*help*/ = {}) {
    if (!items.empty()) member(key, items);
  }
  // A member that may be very long, and is a part of the value itself, not a temporary.
  template <class Item>
  void column(std::string_view key, const std::vector<Item>& items,
              std::string_view /*help*/ = {}) {
    if (!owner_ || items.size() <= kItemsPerPiece) return member(key, items);
    write_key(key);
    end_piece();
    for (size_t first = 0; first < items.size(); first += kItemsPerPiece) {
      const auto part =
          std::span(items).subspan(first, std::min(kItemsPerPiece, items.size() - first));
      pieces_.emplace_back([owner = owner_, part, first] {
        std::string text = JsonWriter(part).take();
        text.pop_back();
        if (first > 0) text.front() = ',';
        return text;
      });
    }
    append("],");
  }

 private:
  static constexpr size_t kItemsPerPiece = 2048;
  static constexpr size_t kLongestNumber = 32;

  // Where so many bytes can be written. `written_to` then says how many count.
  char* room(size_t bytes) {
    if (size_ + bytes > text_.size()) grow(bytes);
    return text_.data() + size_;
  }
  void grow(size_t bytes);
  void written_to(const char* end) { size_ = static_cast<size_t>(end - text_.data()); }
  void append(std::string_view text) { written_to(std::ranges::copy(text, room(text.size())).out); }

  void write_key(std::string_view key) {
    append("\"");
    append(key);
    append("\":");
  }

  void end_piece() {
    pieces_.emplace_back([text = take()] { return text; });
  }

  // Bytes that are not UTF-8 become U+FFFD.
  void write_text(std::string_view text);
  void write_escaped(std::string_view text);

  template <class Value>
  void write(const Value& value) {
    if constexpr (std::same_as<Value, bool>) {
      append(value ? "true," : "false,");
    } else if constexpr (Number<Value>) {
      write_number(value);
    } else if constexpr (Choice<Value>) {
      write_text(name_of(value));
    } else if constexpr (std::convertible_to<Value, std::string_view>) {
      write_text(value);
    } else {
      append("{");
      // An object that needs no schema may be a function that lists its members.
      if constexpr (std::invocable<Value, JsonWriter&>) {
        value(*this);
      } else {
        describe(*this, value);
      }
      close('}');
    }
  }

  template <class Value>
  void write(const std::optional<Value>& value) {
    if (value) return write(*value);
    append("null,");
  }

  template <class Item>
  void write(const std::vector<Item>& items) {
    write(std::span(items));
  }

  template <class Item>
  void write(const std::span<Item>& items) {
    append("[");
    for (const Item& item : items) write(item);
    close(']');
  }

  template <class Item>
  void write(const std::map<std::string, Item>& items) {
    append("{");
    for (const auto& [key, item] : items) {
      write_text(key);
      text_[size_ - 1] = ':';
      write(item);
    }
    close('}');
  }

  // The shortest digits that read back as the same number. Adding 0 turns -0 into 0.
  void write_number(Number auto number) {
    if (!std::isfinite(number)) return append("null,");
    char* const start = room(kLongestNumber);
    char* const end = std::to_chars(start, start + kLongestNumber - 1, number + 0).ptr;
    *end = ',';
    written_to(end + 1);
  }

  void close(char bracket) {
    if (text_[size_ - 1] == ',') --size_;
    append({&bracket, 1});
    append(",");
  }

  std::string text_;  // with room at its end
  size_t size_ = 0;
  std::shared_ptr<const void> owner_;
  Pieces pieces_;  // what comes before `text_`
};

template <class Value>
std::string to_json(const Value& value) {
  return JsonWriter(value).take();
}

}  // namespace biwalk::protocol
