// Files that the build puts into the binary.
#pragma once

#include <span>
#include <string_view>

namespace biwalk::server {

struct EmbeddedFile {
  std::string_view name;  // the path below tools/server
  std::string_view content;
};

std::span<const EmbeddedFile> embedded_files();

}  // namespace biwalk::server
