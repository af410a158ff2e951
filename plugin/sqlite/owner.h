// Tells a database from its copies, which name the same store and must not edit it.
#pragma once

#include <string>

namespace biwalk::sqlite {

// Where a database and its store were when a transaction was made.
struct Owner {
  std::string file = {};   // its device and inode, or a token for a database in memory
  std::string store = {};  // the folder's device and inode; empty in the outbox's format 1
  std::string path = {};   // from the store to the file; empty if there is no file
};

// The device and inode, or "0.0" if there is no such file.
std::string file_identity(const std::string& path);

// Whether the database at `now` is a copy of the one at `last`, and `store` is still that one's.
bool is_copy(const Owner& last, const Owner& now, const std::string& store);

}  // namespace biwalk::sqlite
