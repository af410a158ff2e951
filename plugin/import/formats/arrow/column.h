#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <variant>

#include "plugin/import/formats/arrow/abi.h"

namespace biwalk::import {

// One column of one batch, which must outlive this.
class ArrowColumn {
 public:
  // The first stands for null.
  using Value = std::variant<std::monostate, int64_t, uint64_t, double, std::string_view>;

  // `offset` is that of the batch.
  ArrowColumn(const ArrowSchema& schema, const ArrowArray& array, int64_t offset);

  // Throws Refusal unless it holds numbers or text.
  void require_plain(std::string_view name) const;
  Value at(int64_t row) const;
  // As a file would have it. It serves for any type.
  std::string shown(int64_t row) const;
  // Whether a value is a float that several integers are rounded to.
  bool is_rounded(double value) const;

 private:
  enum class Type {
    kNull,
    kBoolean,
    kInt8,
    kUint8,
    kInt16,
    kUint16,
    kInt32,
    kUint32,
    kInt64,
    kUint64,
    kFloat,
    kDouble,
    kDecimal,
    kText,
    kLargeText,
    kTextView,
    kTime,
    kOther,
  };

  template <class Item>
  Item item(int64_t place) const;
  bool bit(int buffer, int64_t place) const;
  Value stored_at(int64_t place) const;
  Value decimal_at(int64_t place) const;
  std::string_view view_at(int64_t place) const;

  const ArrowArray& array_;
  std::string_view format_;
  int64_t offset_;
  Type type_ = Type::kOther;
  int64_t decimal_words_ = 0;  // of 32 bits
  double decimal_unit_ = 1;
  std::unique_ptr<ArrowColumn> dictionary_;
};

}  // namespace biwalk::import
