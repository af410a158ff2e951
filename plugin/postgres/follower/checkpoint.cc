#include "plugin/postgres/follower/checkpoint.h"

#include <array>

#include "storage/format/bytes.h"

namespace biwalk::postgres {
namespace {

// In the order of the store's format.
auto texts_of(auto& point) {
  auto& mapping = point.mapping;
  return std::array{&point.table_option,    &mapping.source,        &mapping.target,
                    &mapping.weight,        &mapping.type,          &mapping.fixed_type,
                    &mapping.source_prefix, &mapping.target_prefix, &point.slot,
                    &point.system,          &point.timeline,        &point.publication,
                    &point.definition,      &point.partitions};
}

auto numbers_of(auto& point) {
  return std::array{&point.commit_position, &point.commit_time, &point.rejected_rows};
}

}  // namespace

Checkpoint Checkpoint::of(const storage::Origin& origin) {
  Checkpoint point = {origin.table, {}, {}, origin.position, origin.outdated};
  storage::ByteReader reader(origin.state);
  for (std::string* text : texts_of(point)) *text = reader.take(reader.varint());
  for (uint64_t* number : numbers_of(point)) *number = reader.varint();
  return point;
}

storage::Origin Checkpoint::origin() const {
  std::string state;
  for (const std::string* text : texts_of(*this)) {
    storage::put_varint(state, text->size());
    state += *text;
  }
  for (const uint64_t* number : numbers_of(*this)) storage::put_varint(state, *number);
  return {table, position, outdated, std::move(state)};
}

}  // namespace biwalk::postgres
