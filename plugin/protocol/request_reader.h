// The SQLite extension's way to read a request in two steps.
#pragma once

#include "plugin/protocol/operations.h"
#include "plugin/protocol/ops.h"

namespace biwalk::protocol {

struct ObjectReader {
  ObjectReader(const JsonValue& root, std::span<const Field> /*fields*/, std::string_view /*op*/)
      : object(root) {}
  const JsonValue* find(std::string_view field) const { return object.find(field); }
  bool is_null(std::string_view field) const {
    return find(field) != nullptr && find(field)->kind == JsonValue::Kind::kNull;
  }
  const JsonValue& object;
};

inline ScoreRequest read_score(const ObjectReader& reader) {
  return read_request<ScoreOp>(reader.object);
}
inline TopRequest read_top(const ObjectReader& reader) {
  return read_request<TopOp>(reader.object);
}

}  // namespace biwalk::protocol
