// How a field of a request is described: once, in one line. Its type is that of its member in the
// typed request, and its default is what a new request holds there. The JSON reader, validation,
// the command's flags and OpenAPI all work from these lines.
#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "biwalk/request.h"
#include "plugin/protocol/request_limits.h"
#include "storage/graph.h"

namespace biwalk::protocol {

// What a number or a string may be. For an array, this holds for each entry.
struct Range {
  enum class Text { kAny, kPrefix, kNodeName, kTypeName };

  bool (*holds)(double) = nullptr;  // says what must hold, not what is wrong, so that NaN fails
  std::string_view words = {};      // follow "must be"
  uint64_t limit = 0;               // if set, a larger number is `too_large`
  std::string_view advice = {};     // on what to do then
  Text text = Text::kAny;
  size_t choices = SIZE_MAX;  // of an enumeration: how many of the first the op offers
};

inline constexpr Range kNotNegative = {[](double x) { return x >= 0 && std::isfinite(x); },
                                       "finite, and 0 or more"};
inline constexpr Range kPositive = {[](double x) { return x > 0 && std::isfinite(x); },
                                    "finite and above 0"};
inline constexpr Range kTimeout = {[](double x) { return x >= 0; }, "0 or more"};
inline constexpr Range kResultCount = {[](double x) { return x >= 1; }, "at least 1", kMaxResults,
                                       "ask for fewer results"};
inline constexpr Range kPrefix = {.text = Range::Text::kPrefix};
inline constexpr Range kNodeName = {.text = Range::Text::kNodeName};
inline constexpr Range kTypeName = {.text = Range::Text::kTypeName};

// The types that a field can have. A new one needs an overload in object_reader.cc, validation.cc
// and schema.cc, unless it is an enumeration, or an optional or an array of a type that is here.
template <class... Type>
using PointerToAnyOf = std::variant<const Type*...>;
using Member = PointerToAnyOf<
    bool, uint32_t, uint64_t, double, std::string, std::optional<bool>, std::optional<uint32_t>,
    std::optional<uint64_t>, std::optional<double>, std::optional<std::string>, Measure::Kind,
    std::optional<DeadEnds>, Method, Direction, Exclude, ExplainBy, Unknown, Edit::Action, Nodes,
    std::vector<Nodes>, std::vector<double>, std::vector<std::string>, std::vector<PathStep>,
    std::vector<Edit>, NodesOf<storage::NodeId>, std::vector<NodesOf<storage::NodeId>>,
    std::vector<storage::NodeId>, std::vector<std::vector<std::string>>,
    std::vector<std::vector<storage::NodeId>>>;

struct Field {
  // Refuses the field of this name if the rest of the request leaves no use for it.
  using Condition = std::function<void(std::string_view name)>;

  std::string_view name;
  Member member;  // in the request that was described
  std::string_view help;
  Range range = {};
  // JSON gives a field by naming it, and a typed request by differing from the default. The
  // condition may look only at fields that are listed before this one.
  Condition if_given = {};
  bool required = false;
  bool nullable = false;         // null counts as left out
  bool may_be_empty = false;     // and so does an empty array
  std::string_view plural = {};  // the array field that this one fills with a single entry
};

using Fields = std::vector<Field>;

inline Field required(Field field) {
  field.required = true;
  return field;
}

inline Field nullable(Field field) {
  field.nullable = true;
  return field;
}

inline Field may_be_empty(Field field) {
  field.may_be_empty = true;
  return field;
}

inline Field one_of(std::string_view plural, Field field) {
  field.plural = plural;
  return field;
}

inline Fields operator+(Fields fields, const Fields& more) {
  fields.reserve(64);  // enough for any request, so that a chain of these moves nothing
  fields.insert(fields.end(), more.begin(), more.end());
  return fields;
}

// The spellings of each enumeration, in the order of its enumerators. Without the attribute, GCC
// exports them from the library.
template <class Enumeration>
[[gnu::visibility("hidden")]] inline constexpr std::string_view kNames[] = {""};
template <>
inline constexpr std::string_view kNames<Measure::Kind>[] = {
    "pagerank", "heat", "transition", "diffusion", "hit", "hitting_time", "stationary"};
template <>
inline constexpr std::string_view kNames<DeadEnds>[] = {"restart", "stop", "stay"};
template <>
inline constexpr std::string_view kNames<Method>[] = {"auto", "bidirectional", "walks",
                                                      "push", "exact",         "sweeps"};
template <>
inline constexpr std::string_view kNames<Direction>[] = {"out", "in", "both"};
template <>
inline constexpr std::string_view kNames<Exclude>[] = {"none", "self", "neighbors", "linked"};
template <>
inline constexpr std::string_view kNames<ExplainBy>[] = {"walks", "first_step", "source"};
template <>
inline constexpr std::string_view kNames<Shortfall>[] = {"no_more", "min_value", "delta", "limit"};
template <>
inline constexpr std::string_view kNames<Unknown>[] = {"error", "ignore"};
template <>
inline constexpr std::string_view kNames<Edit::Action>[] = {"add",      "set",         "remove",
                                                            "add_node", "remove_node", "subtract"};

template <class Type>
concept Choice = std::is_enum_v<Type>;
template <class Type>
concept Number = std::is_arithmetic_v<Type>;

template <Choice Enumeration>
constexpr std::string_view name_of(Enumeration value) {
  return kNames<Enumeration>[static_cast<size_t>(value)];
}

}  // namespace biwalk::protocol
