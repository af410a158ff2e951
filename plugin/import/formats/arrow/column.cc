#include "plugin/import/formats/arrow/column.h"

#include <cmath>
#include <cstring>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {

ArrowColumn::ArrowColumn(const ArrowSchema& schema, const ArrowArray& array, int64_t offset)
    : array_(array), format_(schema.format), offset_(offset + array.offset) {
  using enum Type;
  constexpr std::pair<std::string_view, Type> kTypes[] = {
      {"n", kNull},      {"b", kBoolean},   {"c", kInt8},     {"C", kUint8}, {"s", kInt16},
      {"S", kUint16},    {"i", kInt32},     {"I", kUint32},   {"l", kInt64}, {"L", kUint64},
      {"f", kFloat},     {"g", kDouble},    {"u", kText},     {"z", kText},  {"U", kLargeText},
      {"Z", kLargeText}, {"vu", kTextView}, {"vz", kTextView}};
  for (const auto& [format, type] : kTypes) {
    if (format == format_) type_ = type;
  }
  if (format_.starts_with('t')) type_ = kTime;
  if (format_.starts_with("d:")) {  // "d:PRECISION,SCALE", and then ",BITS" unless they are 128
    const std::string_view rest = format_.substr(format_.find(',') + 1);
    const size_t comma = rest.find(',');
    type_ = kDecimal;
    decimal_unit_ = std::pow(10.0, parse_as<int>(rest.substr(0, comma)).value_or(0));
    decimal_words_ = comma == std::string_view::npos
                         ? 4
                         : parse_as<int>(rest.substr(comma + 1)).value_or(128) / 32;
  }
  if (schema.dictionary != nullptr) {
    dictionary_ = std::make_unique<ArrowColumn>(*schema.dictionary, *array.dictionary, 0);
  }
}

void ArrowColumn::require_plain(std::string_view name) const {
  if (dictionary_) return dictionary_->require_plain(name);
  if (type_ < Type::kTime) return;
  throw Refusal("the column " + cite(name) + " holds " +
                (type_ == Type::kTime ? "dates or times" : "Arrow's type " + cite(format_)) +
                "; choose another, or cast it to numbers or strings");
}

template <class Item>
Item ArrowColumn::item(int64_t place) const {
  Item value;
  std::memcpy(&value, static_cast<const char*>(array_.buffers[1]) + place * int64_t{sizeof value},
              sizeof value);
  return value;
}

bool ArrowColumn::bit(int buffer, int64_t place) const {
  return ((static_cast<const uint8_t*>(array_.buffers[buffer])[place / 8] >> (place % 8)) & 1) != 0;
}

ArrowColumn::Value ArrowColumn::at(int64_t row) const {
  const int64_t place = offset_ + row;
  if (type_ == Type::kNull || type_ >= Type::kTime) return {};
  if (array_.null_count != 0 && array_.buffers[0] != nullptr && !bit(0, place)) return {};
  if (!dictionary_) return stored_at(place);
  const Value index = stored_at(place);
  const int64_t* const entry = std::get_if<int64_t>(&index);
  if (entry == nullptr || *entry < 0 || *entry >= dictionary_->array_.length) return {};
  return dictionary_->at(*entry);
}

ArrowColumn::Value ArrowColumn::stored_at(int64_t place) const {
  const auto text = [&](int64_t start, int64_t end) {
    if (start == end) return std::string_view();
    return std::string_view(static_cast<const char*>(array_.buffers[2]) + start,
                            static_cast<size_t>(end - start));
  };
  switch (type_) {
    using enum Type;
    case kBoolean:
      return int64_t{bit(1, place)};
    case kInt8:
      return int64_t{item<int8_t>(place)};
    case kUint8:
      return int64_t{item<uint8_t>(place)};
    case kInt16:
      return int64_t{item<int16_t>(place)};
    case kUint16:
      return int64_t{item<uint16_t>(place)};
    case kInt32:
      return int64_t{item<int32_t>(place)};
    case kUint32:
      return int64_t{item<uint32_t>(place)};
    case kInt64:
      return item<int64_t>(place);
    case kUint64:
      return item<int64_t>(place) < 0 ? Value(item<uint64_t>(place)) : item<int64_t>(place);
    case kFloat:
      return double{item<float>(place)};
    case kDouble:
      return item<double>(place);
    case kDecimal:
      return decimal_at(place);
    case kText:
      return text(item<int32_t>(place), item<int32_t>(place + 1));
    case kLargeText:
      return text(item<int64_t>(place), item<int64_t>(place + 1));
    case kTextView:
      return view_at(place);
    default:
      return {};
  }
}

// An integer in two's complement, with its lowest word first.
ArrowColumn::Value ArrowColumn::decimal_at(int64_t place) const {
  const int64_t first = place * decimal_words_;
  long double value = item<int32_t>(first + decimal_words_ - 1);
  for (int64_t word = decimal_words_ - 1; word-- > 0;) {
    value = value * 0x1p32L + item<uint32_t>(first + word);
  }
  if (decimal_unit_ == 1 && std::abs(value) < 0x1p63L) return static_cast<int64_t>(value);
  return static_cast<double>(value) / decimal_unit_;
}

// Four words: the size, and then a short text itself, or its start, its buffer and its offset.
std::string_view ArrowColumn::view_at(int64_t place) const {
  constexpr size_t kMostInline = 12;
  const size_t size = item<uint32_t>(4 * place);
  if (size <= kMostInline)
    return {static_cast<const char*>(array_.buffers[1]) + 16 * place + 4, size};
  const void* const buffer = array_.buffers[2 + item<int32_t>(4 * place + 2)];
  return {static_cast<const char*>(buffer) + item<int32_t>(4 * place + 3), size};
}

std::string ArrowColumn::shown(int64_t row) const {
  // The choice of columns needs only the kind of a time, so its pattern stands for it.
  if (type_ == Type::kTime) return "0000-00-00";
  if (type_ == Type::kOther) return "{}";
  const Value value = at(row);
  if (const auto* text = std::get_if<std::string_view>(&value)) {
    return is_utf8(*text) ? std::string(*text) : "{}";
  }
  if (const auto* integer = std::get_if<int64_t>(&value)) return std::to_string(*integer);
  if (const auto* large = std::get_if<uint64_t>(&value)) return std::to_string(*large);
  const auto* real = std::get_if<double>(&value);
  if (real == nullptr || std::isnan(*real)) return "";
  const bool whole = *real == std::floor(*real) && std::abs(*real) < 0x1p63;
  return whole ? std::to_string(static_cast<int64_t>(*real)) : number_text(*real);
}

bool ArrowColumn::is_rounded(double value) const {
  if (dictionary_) return dictionary_->is_rounded(value);
  return std::abs(value) >= (type_ == Type::kFloat ? 0x1p24 : 0x1p53);
}

}  // namespace biwalk::import
