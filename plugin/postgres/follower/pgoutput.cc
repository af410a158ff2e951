#include "plugin/postgres/follower/pgoutput.h"

#include "plugin/postgres/follower/checkpoint.h"

namespace biwalk::postgres {

class Decoder::Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}

  std::string_view take(size_t size) {
    if (size > rest_.size()) throw ServerError("a replication message ends early");
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }
  char letter() { return take(1)[0]; }
  uint64_t number(size_t bytes) {
    uint64_t value = 0;
    for (const char byte : take(bytes)) value = value << 8 | static_cast<uint8_t>(byte);
    return value;
  }
  uint32_t oid() { return static_cast<uint32_t>(number(4)); }
  std::string_view text() {
    const std::string_view text = take(rest_.find('\0'));
    take(1);
    return text;
  }

 private:
  std::string_view rest_;
};

Message Decoder::decode(std::string_view bytes) {
  Reader reader(bytes);
  const char envelope = reader.letter();
  if (envelope == 'k') {
    const uint64_t position = reader.number(8);
    reader.take(8);  // the time
    return Keepalive{position, reader.letter() != 0};
  }
  if (envelope != 'w') return {};
  reader.take(24);  // two positions and the time
  switch (const char kind = reader.letter()) {
    case 'B':
      return Begin{reader.number(8), reader.number(8)};
    case 'C':
      reader.take(9);  // flags, and the start of the record
      return Commit{reader.number(8)};
    case 'I':
    case 'U':
    case 'D':
      return read_change(kind, reader);
    case 'T': {
      Truncate truncate;
      uint64_t count = reader.number(4);
      for (reader.take(1); count > 0; --count) truncate.partitions.push_back(reader.oid());
      return truncate;
    }
    case 'R':
      read_relation(reader);
      return {};
    default:  // a type or an origin
      return {};
  }
}

void Decoder::read_relation(Reader& reader) {
  Relation& relation = relations_[reader.oid()] = {};
  relation.name = std::string(reader.text()) + ".";
  relation.name += reader.text();
  reader.take(1);  // the kind of identity, which the columns' flags spell out
  const uint64_t count = reader.number(2);
  for (size_t place = 0; place < count; ++place) {
    const bool in_identity = (reader.letter() & 1) != 0;
    const std::string_view name = reader.text();
    reader.take(8);  // the type and its modifier
    for (size_t role = 0; role < kRoles; ++role) {
      if (columns_[role] != name) continue;
      relation.places[role] = place;
      relation.logs_old_values = relation.logs_old_values && in_identity;
    }
  }
  for (size_t role = 0; role < kRoles; ++role) {
    if (!columns_[role].empty() && !relation.places[role]) relation.has_columns = false;
  }
}

Change Decoder::read_change(char kind, Reader& reader) const {
  Change change = {reader.oid()};
  const auto found = relations_.find(change.partition);
  if (found == relations_.end()) throw ServerError("a change came before its table's description");
  const Relation& relation = found->second;
  if (!relation.has_columns) throw NeedsCopy("a row of " + relation.name + " lacks a column");
  if (kind != 'I' && !relation.logs_old_values) {
    throw NeedsCopy("a row of " + relation.name + " changed without its replica identity");
  }
  if (reader.letter() != 'N') {
    change.before = read_tuple(reader, relation, std::nullopt);
    if (kind == 'D') return change;
    reader.take(1);
  } else if (kind == 'U') {
    return change;  // the identity, and so the edge, is as it was
  }
  change.after = read_tuple(reader, relation, change.before);
  return change;
}

Cells Decoder::read_tuple(Reader& reader, const Relation& relation,
                          const std::optional<Cells>& old) {
  Cells cells;
  const uint64_t count = reader.number(2);
  for (size_t place = 0; place < count; ++place) {
    const char kind = reader.letter();
    std::optional<std::string_view> value;
    if (kind == 't') value = reader.take(reader.number(4));
    for (size_t role = 0; role < kRoles; ++role) {
      if (relation.places[role] != place) continue;
      // A value that is stored out of line is not sent again unless it changed.
      const bool unchanged = kind == 'u';
      if (unchanged && !old) throw NeedsCopy("a row of " + relation.name + " lacks a value");
      cells[role] = unchanged ? (*old)[role] : value;
    }
  }
  return cells;
}

std::string status_update(uint64_t received, uint64_t stored, bool wants_reply) {
  constexpr std::chrono::seconds kEpochOfPostgres{946'684'800};
  const auto now = std::chrono::duration_cast<std::chrono::microseconds>(
      std::chrono::system_clock::now().time_since_epoch() - kEpochOfPostgres);
  std::string message = "r";
  for (const uint64_t number : {received, stored, stored, static_cast<uint64_t>(now.count())}) {
    for (int shift = 56; shift >= 0; shift -= 8) message += static_cast<char>(number >> shift);
  }
  return message + static_cast<char>(wants_reply);
}

}  // namespace biwalk::postgres
