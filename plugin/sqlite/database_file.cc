#include "plugin/sqlite/database_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "storage/folder/file.h"

namespace biwalk::sqlite {
namespace {

// False if it cannot be opened. Never for the database itself, whose locks closing it would drop.
bool sync_if_present(const std::string& path) {
  const storage::Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0) return false;
  // Some file systems cannot sync a folder at all.
  if (fdatasync(file.get()) == 0 || errno == EINVAL) return true;
  storage::throw_errno("sync", path);
}

}  // namespace

std::string database_file(sqlite3* db, const std::string& schema) {
  const char* file = sqlite3_db_filename(db, schema.c_str());
  return file == nullptr ? "" : file;
}

void sync_last_commit(const std::string& file) {
  if (file.empty() || sync_if_present(file + "-wal")) return;
  // A journal that is there has been emptied in place, or already belongs to the next writer.
  sync_if_present(file + "-journal");
  sync_if_present(std::filesystem::path(file).parent_path());
}

std::unique_ptr<sqlite3, CloseDatabase> open_again(sqlite3* db, const std::string& schema) {
  sqlite3_vfs* files = nullptr;
  sqlite3_file_control(db, schema.c_str(), SQLITE_FCNTL_VFS_POINTER, &files);
  sqlite3* opened = nullptr;
  const int status = sqlite3_open_v2(database_file(db, schema).c_str(), &opened,
                                     SQLITE_OPEN_READONLY | SQLITE_OPEN_PRIVATECACHE,
                                     files == nullptr ? nullptr : files->zName);
  std::unique_ptr<sqlite3, CloseDatabase> again(opened);
  check(opened, status);
  return again;
}

}  // namespace biwalk::sqlite
