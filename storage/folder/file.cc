#include "storage/folder/file.h"

#include <fcntl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "biwalk/error.h"

namespace biwalk::storage {

void throw_errno(const std::string& action, const std::string& path) {
  const std::string reason = std::generic_category().message(errno);
  throw Error(ErrorCode::kStorage, "cannot " + action + " '" + path + "': " + reason);
}

uint64_t random_word() {
  uint64_t word = 0;
  while (getrandom(&word, sizeof word, 0) < 0) {
    if (errno != EINTR) throw_errno("call", "getrandom");
  }
  return word;
}

FileId file_id(const std::string& path) {
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0) return {};
  return {status.st_dev, status.st_ino};
}

std::string absolute_path(const std::string& path) {
  if (path.empty() || path.find('\0') != std::string::npos) {
    throw Error(ErrorCode::kBadRequest, "the path is empty or holds a NUL character");
  }
  std::error_code error;
  std::string absolute = std::filesystem::absolute(path, error);
  errno = error.value();
  if (error) throw_errno("find", path);
  while (absolute.size() > 1 && absolute.back() == '/') absolute.pop_back();
  return absolute;
}

std::vector<std::string> names_in(const std::string& folder, std::error_code& error) {
  std::vector<std::string> names;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    names.push_back(entry->path().filename());
  }
  return names;
}

std::vector<std::string> names_in(const std::string& folder) {
  std::error_code error;
  std::vector<std::string> names = names_in(folder, error);
  errno = error.value();
  if (error) throw_errno("list", folder);
  return names;
}

std::string descriptor_path(int descriptor) {
  return "/proc/self/fd/" + std::to_string(descriptor);
}

Descriptor::~Descriptor() {
  if (descriptor_ >= 0) close(descriptor_);
}

File::File(std::string path, int flags, mode_t mode) : path_(std::move(path)) {
  const CriticalSection section;
  do {
    descriptor_ = open(path_.c_str(), flags | O_CLOEXEC, mode);
  } while (descriptor_ < 0 && errno == EINTR);
  if (descriptor_ < 0) throw_errno((flags & O_ACCMODE) == O_RDONLY ? "open" : "write to", path_);
  close_in_children(descriptor_);
}

File::~File() {
  if (!is_open()) return;
  const CriticalSection section;
  keep_in_children(descriptor_);
  close(descriptor_);
}

void File::share_with_children() {
  const CriticalSection section;
  keep_in_children(descriptor_);
  owner_.reset();
}

File File::temporary(const std::string& folder) {
  File file(folder + "/scratch-" + std::to_string(random_word()), O_RDWR | O_CREAT | O_EXCL, 0600);
  if (unlink(file.path_.c_str()) != 0) throw_errno("remove", file.path_);
  return file;
}

FileId File::id() const {
  struct stat status = {};
  if (fstat(descriptor(), &status) != 0) throw_errno("examine", path_);
  return {status.st_dev, status.st_ino};
}

size_t File::read_some(uint64_t offset, void* bytes, size_t size) const {
  size_t done = 0;
  while (done < size) {
    const ssize_t got = pread(descriptor(), static_cast<char*>(bytes) + done, size - done,
                              static_cast<off_t>(offset + done));
    if (got == 0) break;
    if (got < 0 && errno != EINTR) throw_errno("read", path_);
    if (got > 0) done += static_cast<size_t>(got);
  }
  return done;
}

void File::read(uint64_t offset, void* bytes, size_t size) const {
  if (read_some(offset, bytes, size) != size) {
    throw Error(ErrorCode::kStorage, "cannot read '" + path_ + "': it ends early");
  }
}

void File::write(uint64_t offset, const void* bytes, size_t size) const {
  for (size_t done = 0; done < size;) {
    const ssize_t put = pwrite(descriptor(), static_cast<const char*>(bytes) + done, size - done,
                               static_cast<off_t>(offset + done));
    if (put < 0 && errno != EINTR) throw_errno("write to", path_);
    if (put > 0) done += static_cast<size_t>(put);
  }
}

void File::sync() const {
  if (fsync(descriptor()) != 0) throw_errno("sync", path_);
}

}  // namespace biwalk::storage
