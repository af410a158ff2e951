#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "storage/folder/privacy.h"
#include "storage/folder/staging.h"

namespace biwalk::storage {

// A regular file that appears whole or not at all. Until then it has no name, so that not even a
// kill leaves any of it. Where a file system has no such files it lies in a staging folder.
class AtomicFile {
 public:
  AtomicFile(const std::string& path, Privacy privacy);

  int descriptor() const { return file_.descriptor(); }
  void append(std::string_view bytes);

  // Syncs the file and puts it at its path. It is no more open than a file that it replaces.
  void publish();

 private:
  std::string staged_path() const;

  std::string path_;
  std::string folder_;
  Privacy privacy_;
  std::optional<Staging> staging_;
  File file_;
  uint64_t size_ = 0;
};

}  // namespace biwalk::storage
