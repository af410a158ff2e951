// A parsed request as one flat array, which costs two allocations where a tree costs one a value.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace biwalk::protocol {

// The members of an array or object follow it directly, each with its own members.
struct JsonValue {
  enum class Kind : uint8_t { kNull, kBoolean, kInteger, kReal, kString, kArray, kObject };

  class Iterator {
   public:
    explicit Iterator(const JsonValue* at) : at_(at) {}
    const JsonValue& operator*() const { return *at_; }
    void operator++() { at_ += at_->extent; }
    bool operator==(const Iterator&) const = default;

   private:
    const JsonValue* at_;
  };

  // Sixteen bytes, since a request may hold millions of values.
  const char* characters = nullptr;  // the key, then the text or the bytes of a double
  uint16_t key_size = 0;
  uint16_t text_size = 0;
  uint32_t extent : 24 = 1;  // this value and all inside it
  Kind kind : 8 = Kind::kNull;

  std::string_view key() const { return {characters, key_size}; }
  // A string's contents, or an integer's digits.
  std::string_view text() const { return {characters + key_size, text_size}; }
  double number() const;  // also 0 or 1 for kBoolean
  size_t size() const;    // counts the direct members
  const JsonValue* find(std::string_view name) const;
  Iterator begin() const { return Iterator(this + 1); }
  Iterator end() const { return Iterator(this + extent); }
};

class JsonDocument {
 public:
  // Throws `bad_request` for bad JSON, bad UTF-8 or a repeated key, and `too_large` as soon as the
  // text passes a limit.
  explicit JsonDocument(std::string_view text);
  JsonDocument(const JsonDocument&) = delete;
  JsonDocument& operator=(const JsonDocument&) = delete;

  const JsonValue& root() const { return values_.front(); }

 private:
  std::vector<JsonValue> values_;
  std::string characters_;
};

}  // namespace biwalk::protocol
