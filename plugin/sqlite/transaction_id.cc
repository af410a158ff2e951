#include "plugin/sqlite/transaction_id.h"

#include <algorithm>
#include <string_view>

#include "biwalk/error.h"
#include "storage/folder/file.h"
#include "storage/text.h"

namespace biwalk::sqlite {
namespace {

constexpr std::string_view kOutboxFormat = "2";

struct StreamFields {
  std::string table;
  std::string previous_stamp;
  std::string stamp;
  Owner owner;
};

struct Applied {
  int64_t number = 0;
  std::string stamp;
};

std::string take_word(std::string_view& text) {
  const std::string_view word = text.substr(0, text.find(' '));
  text.remove_prefix(std::min(word.size() + 1, text.size()));
  return std::string(word);
}

// Format 1 had no stamps, so its stream and a number stand for one.
std::string format_1_stamp(const std::string& stream, int64_t number) {
  return stream + '#' + std::to_string(number);
}

StreamFields read_stream(const TransactionId& id) {
  std::string_view rest = id.stream;
  const std::string format = take_word(rest);
  if (format.empty()) {
    throw Error(ErrorCode::kStorage,
                "the table's outbox has been emptied; drop the table and create it again");
  }
  const size_t at = format.find('@');
  const bool known = format == kOutboxFormat || (at != std::string::npos && rest.empty());
  if (!known || id.number < 0 || id.number == INT64_MAX) {
    throw Error(ErrorCode::kStorage, "the outbox is damaged, or a newer biwalk wrote it");
  }
  if (format == kOutboxFormat) {
    return {take_word(rest),
            take_word(rest),
            take_word(rest),
            {take_word(rest), take_word(rest), std::string(rest)}};
  }
  return {id.stream.substr(0, id.stream.find_first_of("-@")),
          format_1_stamp(id.stream, id.number - 1),
          format_1_stamp(id.stream, id.number),
          {.file = id.stream.substr(at + 1)}};
}

std::string write_stream(const StreamFields& stream) {
  return std::string(kOutboxFormat) + ' ' + stream.table + ' ' + stream.previous_stamp + ' ' +
         stream.stamp + ' ' + stream.owner.file + ' ' + stream.owner.store + ' ' +
         stream.owner.path;
}

std::string mark_key(const StreamFields& stream) {
  return "sqlite-last/" + stream.table;
}

int64_t read_marked_number(std::string_view digits) {
  if (const auto number = parse_as<int64_t>(digits)) return *number;
  throw Error(ErrorCode::kStorage, "the store's record of SQL transactions is damaged");
}

std::optional<Applied> read_applied(const storage::Snapshot& snapshot, const StreamFields& stream) {
  if (const auto mark = snapshot.mark(mark_key(stream))) {
    std::string_view rest = *mark;
    return Applied{read_marked_number(take_word(rest)), std::string(rest)};
  }
  // Until its first transaction in format 2, a store has only the mark of format 1.
  const size_t end = stream.previous_stamp.find('#');
  if (end == std::string::npos) return std::nullopt;
  const std::string old_stream = stream.previous_stamp.substr(0, end);
  const auto mark = snapshot.mark("sqlite/" + old_stream);
  if (!mark) return std::nullopt;
  const int64_t number = read_marked_number(*mark);
  return Applied{number, format_1_stamp(old_stream, number)};
}

}  // namespace

TransactionId TransactionId::first(const Owner& owner) {
  return {write_stream({random_token(), "-", random_token(), owner}), 0};
}

TransactionId TransactionId::next(const Owner& owner) const {
  const StreamFields last = read_stream(*this);
  return {write_stream({last.table, last.stamp, random_token(), owner}), number + 1};
}

Owner TransactionId::owner() const {
  return read_stream(*this).owner;
}

Standing standing_of(const storage::Snapshot& snapshot, const TransactionId& id) {
  const StreamFields stream = read_stream(id);
  const auto applied = read_applied(snapshot, stream);
  if (!applied) return id.number == 0 ? Standing::kInStep : Standing::kApart;
  if (applied->stamp == stream.stamp) return Standing::kInStep;
  if (applied->stamp == stream.previous_stamp) return Standing::kOneBehind;
  return applied->number > id.number ? Standing::kAhead : Standing::kApart;
}

std::optional<int64_t> last_applied(const storage::Snapshot& snapshot, const TransactionId& id) {
  const auto applied = read_applied(snapshot, read_stream(id));
  return applied ? std::optional(applied->number) : std::nullopt;
}

void require_no_gap(const storage::Snapshot& snapshot, const TransactionId& id) {
  if (standing_of(snapshot, id) == Standing::kOneBehind) return;
  throw Error(ErrorCode::kStorage,
              last_applied(snapshot, id) < id.number - 1
                  ? "the transaction before this one failed to reach the store; try this one again"
                  : "another copy of this database has written to the store meanwhile");
}

storage::Marks mark_of(const TransactionId& id) {
  const StreamFields stream = read_stream(id);
  return {{mark_key(stream), std::to_string(id.number) + ' ' + stream.stamp}};
}

storage::Marks mark_before(const TransactionId& id) {
  const StreamFields stream = read_stream(id);
  return {{mark_key(stream), std::to_string(id.number - 1) + ' ' + stream.previous_stamp}};
}

std::string random_token() {
  const uint64_t words[] = {storage::random_word(), storage::random_word()};
  std::string token;
  for (const uint64_t word : words) {
    for (int shift = 0; shift < 64; shift += 4) token += "0123456789abcdef"[(word >> shift) & 15];
  }
  return token;
}

}  // namespace biwalk::sqlite
