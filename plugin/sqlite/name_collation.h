// To us the double 2.0 is the node '2'. But SQLite turns it into the text '2.0' before it compares
// it with a name. So every column of names declares this collation, through which SQLite then makes
// those comparisons, whatever the form of the statement.
#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "plugin/sqlite/host.h"
#include "storage/snapshot.h"

namespace biwalk::sqlite {

// Byte order, except that the text of a whole double counts as its digits. The same text can also
// be a name in its own right. Where nothing shows which it is, the statement fails.
class NameCollation {
 public:
  static constexpr const char* kName = "biwalk";

  explicit NameCollation(sqlite3* db) : db_(db) {}

  // A statement has begun to read this graph, and does so for as long as it is held.
  void watch(const std::shared_ptr<const storage::Snapshot>& graph);

  // The threads of SQLite's sorter may call this too.
  int compare(std::string_view left, std::string_view right) noexcept;
  // A collation cannot fail, so a table calls this to throw on its behalf.
  void throw_failure();
  // For a name that SQLite is about to get. Throws if it may meet a double under another collation.
  void require_comparable(std::string_view name);

  // The name that `text` stands for in a look-up.
  std::string name_for(std::string_view text);

 private:
  // The sizes of the whole doubles that are written in the running statements or bound to them.
  struct Spellings {
    std::set<double> quoted;
    std::set<double> bare;
  };

  struct Reading {
    std::string name;  // the likelier one, if it is in doubt
    bool in_doubt = false;
  };

  Reading read(std::string_view text);
  bool is_bypassed();
  bool is_name(std::string_view text) const;
  const Spellings& spellings();

  sqlite3* db_;
  std::mutex mutex_;
  std::vector<std::weak_ptr<const storage::Snapshot>> graphs_;
  std::optional<Spellings> spellings_;
  std::optional<bool> bypassed_;
  std::map<std::string, bool, std::less<>> bypassed_by_sql_;
  std::optional<std::thread::id> hosts_thread_;  // only if the sorter may have threads of its own
  std::exception_ptr failure_;
  std::atomic<bool> failed_ = false;
};

}  // namespace biwalk::sqlite
