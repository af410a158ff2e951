#include "plugin/sqlite/owner.h"

#include <algorithm>
#include <filesystem>

#include "storage/folder/file.h"

namespace biwalk::sqlite {
namespace {

// A database is a whole number of pages, unlike most files that may have been given its inode.
constexpr uintmax_t kSmallestPage = 512;

}  // namespace

std::string file_identity(const std::string& path) {
  const storage::FileId id = storage::file_id(path);
  return std::to_string(id.device) + '.' + std::to_string(id.inode);
}

bool is_copy(const Owner& last, const Owner& now, const std::string& store) {
  namespace fs = std::filesystem;
  std::error_code unreadable;
  // The place counts first, since a file that is restored has a new inode, and inodes are reused.
  if (const fs::path place = fs::path(store) / last.path;
      !last.path.empty() && fs::exists(place, unreadable)) {
    return file_identity(place) != now.file;
  }
  if (last.file == now.file) return false;
  if (!last.store.empty()) return last.store == now.store;
  // Format 1 has only the inode, by which an original can be found beside its copy or its store.
  const auto holds_original = [&](const fs::path& folder) {
    return std::ranges::any_of(fs::directory_iterator(folder, unreadable), [&](const auto& entry) {
      return file_identity(entry.path()) == last.file &&
             entry.file_size(unreadable) % kSmallestPage == 0;
    });
  };
  return holds_original(fs::path(store).parent_path()) ||
         holds_original((fs::path(store) / now.path).parent_path());
}

}  // namespace biwalk::sqlite
