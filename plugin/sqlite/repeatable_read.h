#pragma once

#include <memory>

#include "plugin/sqlite/host.h"

namespace biwalk::sqlite {

struct PinnedView;

// The view that a table last gave inside BEGIN, kept for the rest of that transaction. SQLite does
// not say when a transaction that only read has ended, and a view keeps the store's files open. So
// connections that are in use take the views from those that are idle.
class RepeatableRead {
 public:
  explicit RepeatableRead(sqlite3* db) : db_(db) {}
  RepeatableRead(const RepeatableRead&) = delete;
  RepeatableRead& operator=(const RepeatableRead&) = delete;
  ~RepeatableRead() { keep(nullptr); }

  std::shared_ptr<const PinnedView> kept() const;
  void keep(std::shared_ptr<const PinnedView> pin);

  // On every connection of the process whose transaction has ended.
  static void release_ended();

 private:
  sqlite3* db_;
  bool may_keep_ = false;  // spares a connection that keeps nothing the process's lock
};

}  // namespace biwalk::sqlite
