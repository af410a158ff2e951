#pragma once

#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>

#include "plugin/import/reading.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {

struct EndKeys {
  std::string source;
  std::string target;
};

// The keys of a JSON object that hold the ends of its edge, by flag or by name. Throws BadRow.
EndKeys choose_end_keys(std::span<const std::string> keys, Reading& reading);

// Finds the weight and the type among an edge's named values, for every format that has such.
class EdgeAttributes {
 public:
  // A number under `other_weight` is the weight of an edge that has no `weight`.
  explicit EdgeAttributes(Reading& reading, std::string_view other_weight = "")
      : reading_(reading), other_weight_(other_weight), weights_(reading.options().decimal_mark) {}

  bool is_weight(std::string_view name) const;
  bool is_type(std::string_view name) const;
  // Whether `set` has a use for this attribute. If not, the summary lists it as ignored.
  bool wants(std::string_view name);
  // A value that the format writes as a number is `typed`: its decimal mark is a point.
  void set(std::string_view name, std::string_view value, bool typed = false);
  // Forgets the values that were set.
  void clear();
  // Adds an edge with the values that were set. Throws BadRow.
  void add_edge(std::string_view source, std::string_view target, Directedness directedness);

  // Writes the notes. Throws Refusal if a flag named an attribute that no edge has.
  void finish();

 private:
  Reading& reading_;
  std::string_view other_weight_;
  WeightReader weights_;
  std::optional<std::string> weight_;
  bool weight_typed_ = false;
  std::string type_;
  std::string weight_name_;
  std::string type_name_;
  uint64_t without_weight_ = 0;
  std::set<std::string, std::less<>> ignored_;
};

}  // namespace biwalk::import
