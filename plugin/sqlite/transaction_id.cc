#include "plugin/sqlite/transaction_id.h"

#include <sys/stat.h>

#include <random>

#include "biwalk/error.h"
#include "storage/text.h"

namespace biwalk::sqlite {
namespace {

std::string mark_key(const std::string& stream) {
  return "sqlite/" + stream;
}

// All of a table's streams begin with the token of its first.
std::string table_token(const std::string& stream) {
  return stream.substr(0, stream.find_first_of("-@"));
}

std::string table_mark_key(const std::string& stream) {
  return "sqlite-table/" + table_token(stream);
}

}  // namespace

std::optional<int64_t> last_applied(const storage::Snapshot& snapshot, const std::string& stream) {
  const auto mark = snapshot.mark(mark_key(stream));
  if (!mark) return std::nullopt;
  const auto number = parse_as<int64_t>(*mark);
  if (!number)
    throw Error(ErrorCode::kStorage, "the store's record of SQL transactions is damaged");
  return number;
}

void require_no_gap(const storage::Snapshot& snapshot, const TransactionId& id) {
  if (last_applied(snapshot, id.stream) < id.number - 1) {
    throw Error(ErrorCode::kStorage,
                "the transaction before this one failed to reach the store; try this one again");
  }
}

storage::Marks mark_of(const TransactionId& id) {
  return {{mark_key(id.stream), std::to_string(id.number)}};
}

storage::Marks first_marks_of(const TransactionId& id) {
  storage::Marks marks = mark_of(id);
  marks[table_mark_key(id.stream)] = "1";
  return marks;
}

bool knows_table_of(const storage::Snapshot& snapshot, const std::string& stream) {
  return snapshot.mark(table_mark_key(stream)).has_value();
}

std::string file_identity(const char* path) {
  struct stat file {};
  if (path == nullptr || stat(path, &file) != 0) return random_token();
  return std::to_string(file.st_dev) + '.' + std::to_string(file.st_ino);
}

std::string random_token() {
  std::random_device entropy;
  std::string token;
  for (int word = 0; word < 4; ++word) {
    const uint32_t bits = entropy();
    for (int shift = 0; shift < 32; shift += 4) token += "0123456789abcdef"[(bits >> shift) & 15];
  }
  return token;
}

std::string new_stream(const std::string& file_identity) {
  return random_token() + '@' + file_identity;
}

std::string branch_stream(const std::string& stream, const std::string& file_identity) {
  const std::string table = table_token(stream);
  return table.empty() ? new_stream(file_identity) : table + '-' + new_stream(file_identity);
}

bool stream_belongs_to(const std::string& stream, const std::string& file_identity) {
  return stream.ends_with('@' + file_identity);
}

}  // namespace biwalk::sqlite
