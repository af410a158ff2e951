#include "storage/folder/atomic_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>

#include "biwalk/error.h"

namespace biwalk::storage {
namespace {

bool give_name(const File& nameless, const std::string& path) {
  return linkat(AT_FDCWD, descriptor_path(nameless.descriptor()).c_str(), AT_FDCWD, path.c_str(),
                AT_SYMLINK_FOLLOW) == 0;
}

}  // namespace

AtomicFile::AtomicFile(const std::string& path, Privacy privacy)
    : path_(absolute_path(path)),
      folder_(std::filesystem::path(path_).parent_path()),
      privacy_(std::move(privacy)) {
  Staging::sweep(folder_);
  try {
    file_ = File(folder_, O_WRONLY | O_TMPFILE);
    if (file_id(descriptor_path(descriptor())) == file_.id()) return;
  } catch (const Error&) {
    // A cause that holds for any file is reported below.
  }
  staging_.emplace(folder_);
  file_ = File(staged_path(), O_WRONLY | O_CREAT | O_EXCL);
}

void AtomicFile::append(std::string_view bytes) {
  file_.write(size_, bytes.data(), bytes.size());
  size_ += bytes.size();
}

void AtomicFile::publish() {
  (file_id(path_) == FileId() ? privacy_ : privacy_.within(path_)).apply(descriptor());
  file_.sync();
  // A link cannot replace a file, and only a file with a name can be renamed.
  if (!staging_ && !give_name(file_, path_)) {
    if (errno != EEXIST) throw_errno("create", path_);
    staging_.emplace(folder_);
    if (!give_name(file_, staged_path())) throw_errno("create", path_);
  }
  if (staging_ && std::rename(staged_path().c_str(), path_.c_str()) != 0) {
    throw_errno("create", path_);
  }
  staging_.reset();
  // One may write in a folder without the right to open it.
  if (access(folder_.c_str(), R_OK) == 0) File(folder_, O_RDONLY | O_DIRECTORY).sync();
}

std::string AtomicFile::staged_path() const {
  return staging_.value().path() + "/file";
}

}  // namespace biwalk::storage
