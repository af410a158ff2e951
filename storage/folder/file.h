#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "storage/process.h"

namespace biwalk::storage {

// Throws `storage` with errno's meaning: "cannot ACTION 'PATH': ...".
[[noreturn]] void throw_errno(const std::string& action, const std::string& path);

uint64_t random_word();

struct FileId {
  uint64_t device = 0;
  uint64_t inode = 0;

  auto operator<=>(const FileId&) const = default;  // NOLINT(modernize-use-nullptr)
};

// All zero if there is no such file.
FileId file_id(const std::string& path);

// Without a slash at its end. Refuses a path that is empty or holds a NUL character.
std::string absolute_path(const std::string& path);

// What a folder holds. The first gives what it found before any failure, and the second throws.
std::vector<std::string> names_in(const std::string& folder, std::error_code& error);
std::vector<std::string> names_in(const std::string& folder);

// A link that leads to an open file, even to one without a name.
std::string descriptor_path(int descriptor);

// Closes what open() returned. Unlike File it never waits for a fork, so RocksDB's threads use it.
class Descriptor {
 public:
  explicit Descriptor(int descriptor) : descriptor_(descriptor) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  int get() const { return descriptor_; }

 private:
  int descriptor_;
};

// An open file or folder, which is closed in a forked child. Every failure throws `storage`.
class File {
 public:
  File() = default;
  File(std::string path, int flags, mode_t mode = 0666);
  File(File&& other) noexcept { *this = std::move(other); }
  File& operator=(File&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    path_.swap(other.path_);
    std::swap(owner_, other.owner_);
    return *this;
  }
  ~File();

  // A file in `folder` without a name, so that it goes when the process does.
  static File temporary(const std::string& folder);

  // Keeps it open in children. It must never carry a lock.
  void share_with_children();

  bool is_open() const { return descriptor() >= 0; }
  // In a child the number may have gone to another file.
  int descriptor() const { return !owner_ || owner_->is_this() ? descriptor_ : -1; }
  FileId id() const;

  // Reads less only at the end of the file.
  size_t read_some(uint64_t offset, void* bytes, size_t size) const;
  void read(uint64_t offset, void* bytes, size_t size) const;
  void write(uint64_t offset, const void* bytes, size_t size) const;
  void sync() const;

 private:
  int descriptor_ = -1;
  std::string path_;
  std::optional<OwningProcess> owner_ = OwningProcess();
};

}  // namespace biwalk::storage
