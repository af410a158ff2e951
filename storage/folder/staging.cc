#include "storage/folder/staging.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <vector>

#include "biwalk/error.h"
#include "storage/folder/folder.h"
#include "storage/process.h"

namespace biwalk::storage {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kStagingPrefix = ".biwalk-staging-";
// Lists the files that are being moved up, so that a move that stops halfway can be undone.
constexpr const char* kMovingName = "MOVING";

bool is_there(const fs::path& path) {
  return file_id(path) != FileId();
}

void discard(const fs::path& staging) {
  std::error_code ignored;
  const fs::path parent = staging.parent_path();
  if (is_there(staging / kMarkerName) && !is_there(parent / kMarkerName)) {
    std::ifstream moving(staging / kMovingName);
    for (std::string name; std::getline(moving, name);) {
      const bool was_moved = name.find('/') == std::string::npos && !is_there(staging / name);
      if (was_moved) fs::remove(parent / name, ignored);
    }
  }
  fs::remove_all(staging, ignored);
}

[[noreturn]] void throw_occupied(const std::string& path) {
  throw Error(ErrorCode::kBadRequest,
              is_there(fs::path(path) / kMarkerName)
                  ? "a store already exists at '" + path + "'"
                  : "'" + path + "' exists and is not a biwalk store; a new store needs a new " +
                        "path or an empty folder");
}

void require_empty(const std::string& path) {
  std::error_code ignored;
  if (!fs::is_directory(path, ignored)) throw_occupied(path);
  Staging::sweep(path);
  for (const std::string& name : names_in(path)) {
    if (!name.starts_with(kStagingPrefix) && name != "lost+found") throw_occupied(path);
  }
}

std::string staging_parent(const std::string& destination, bool inside) {
  if (!inside) return fs::path(destination).parent_path();
  require_empty(destination);
  return destination;
}

void move(const std::string& from, const std::string& to) {
  if (std::rename(from.c_str(), to.c_str()) == 0) return;
  if (errno == ENOTEMPTY || errno == EEXIST || errno == ENOTDIR) throw_occupied(to);
  throw_errno("create", to);
}

}  // namespace

Staging::Staging(const std::string& parent) {
  sweep(parent);
  // Another process's sweep can take the folder before it is locked.
  for (;;) {
    path_ = parent + "/" + std::string(kStagingPrefix) + std::to_string(random_word());
    if (mkdir(path_.c_str(), S_IRWXU) != 0) throw_errno("write in the folder", parent);
    try {
      lock_ = File(path_, O_RDONLY | O_DIRECTORY);
    } catch (const Error&) {
      if (is_there(path_)) throw;
      continue;
    }
    const bool taken = flock(lock_.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (!taken && is_there(path_)) return;
  }
}

Staging::~Staging() {
  if (owner_.is_this() && !is_exiting()) discard(path_);
}

const std::string& Staging::path() const {
  owner_.require_this("write");
  return path_;
}

void Staging::sweep(const std::string& parent) {
  std::error_code ignored;
  for (const std::string& name : names_in(parent, ignored)) {
    if (!name.starts_with(kStagingPrefix)) continue;
    const fs::path path = fs::path(parent) / name;
    try {
      const File lock(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
      if (flock(lock.descriptor(), LOCK_EX | LOCK_NB) == 0) discard(path);
    } catch (const Error&) {
      continue;  // it has gone, or is someone else's
    }
  }
}

StagedStore::StagedStore(const std::string& destination, Privacy privacy)
    : destination_(absolute_path(destination)),
      privacy_(std::move(privacy)),
      inside_(is_there(destination_)),
      staging_(staging_parent(destination_, inside_)) {}

void StagedStore::publish(const CommitStatus& status) {
  const std::vector<std::string> names = names_in(path());
  create_marker(path(), status, privacy_);
  for (const std::string& name : names) match_marker(path() + "/" + name, path());
  if (!inside_) match_marker(path(), path());
  File(path(), O_RDONLY | O_DIRECTORY).sync();
  if (inside_) return move_files_up();
  const File parent(fs::path(destination_).parent_path(), O_RDONLY | O_DIRECTORY);
  move(path(), destination_);
  parent.sync();
}

void StagedStore::move_files_up() {
  const File folder(destination_, O_RDONLY | O_DIRECTORY);
  while (flock(folder.descriptor(), LOCK_EX) != 0) {
    if (errno != EINTR) throw_errno("lock", destination_);
  }
  require_empty(destination_);

  std::vector<std::string> names = names_in(path());
  std::erase(names, kMarkerName);
  std::string listing;
  for (const std::string& name : names) listing += name + "\n";
  const File moving(path() + "/" + kMovingName, O_WRONLY | O_CREAT);
  moving.write(0, listing.data(), listing.size());
  moving.sync();

  for (const std::string& name : names) move(path() + "/" + name, destination_ + "/" + name);
  folder.sync();
  move(path() + "/" + kMarkerName, destination_ + "/" + kMarkerName);
  folder.sync();
}

}  // namespace biwalk::storage
