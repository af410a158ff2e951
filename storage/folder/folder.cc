#include "storage/folder/folder.h"

#include <fcntl.h>

#include <array>
#include <charconv>
#include <filesystem>
#include <thread>

#include "storage/folder/writer_lock.h"
#include "storage/format/keys.h"

namespace biwalk::storage {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFormatLine = "biwalk format ";
constexpr uint64_t kStatusOffset = 32;

using StatusWords = std::array<uint64_t, 4>;

uint64_t checksum(const StatusWords& words) {
  return scramble(scramble(scramble(~words[0]) + words[1]) + words[2]);
}

// 0 if the marker gives none.
uint64_t read_format(const File& marker) {
  std::array<char, kStatusOffset> bytes = {};
  const std::string_view line(bytes.data(), marker.read_some(0, bytes.data(), bytes.size()));
  uint64_t format = 0;
  if (line.starts_with(kFormatLine)) {
    std::from_chars(line.data() + kFormatLine.size(), line.data() + line.size(), format);
  }
  return format;
}

void require_format(const File& marker, const std::string& path) {
  const uint64_t format = read_format(marker);
  if (format == 0) throw_damaged("'" + path + "/" + kMarkerName + "' does not give a format");
  if (format > kFollowerFormat) {
    throw Error(ErrorCode::kStorage, "the store '" + path + "' has format " +
                                         std::to_string(format) + ", and this biwalk reads up to " +
                                         std::to_string(kFollowerFormat) + "; use a newer biwalk");
  }
}

bool is_missing(const std::error_code& error) {
  return error == std::errc::no_such_file_or_directory || error == std::errc::not_a_directory;
}

}  // namespace

void write_status(const File& marker, const CommitStatus& status) {
  StatusWords words = {status.version, status.stamp, uint64_t{status.epoch} << 32 | status.state,
                       0};
  words[3] = checksum(words);
  marker.write(kStatusOffset, words.data(), sizeof words);
}

void write_format(const File& marker, uint32_t format) {
  const std::string digits = std::to_string(format);
  marker.write(kFormatLine.size(), digits.data(), digits.size());
  marker.sync();
}

void create_marker(const std::string& folder, const CommitStatus& status, const Privacy& privacy) {
  std::string bytes = std::string(kFormatLine) + std::to_string(kFormat) + "\n";
  bytes.resize(kHolderOffset + kHolderBytes);
  const File marker(folder + "/" + kMarkerName, O_WRONLY | O_CREAT | O_EXCL);
  privacy.apply(marker.descriptor());
  marker.write(0, bytes.data(), bytes.size());
  write_status(marker, status);
  marker.sync();
}

Folder::Folder(const std::string& path) {
  std::error_code error;
  if (path.find('\0') != std::string::npos) {
    throw Error(ErrorCode::kBadRequest, "the path of a store cannot hold a NUL character");
  }
  path_ = fs::canonical(path, error);
  if (path.empty() || is_missing(error)) {
    throw Error(ErrorCode::kStorage,
                "there is no store at '" + path + "'; make one with import or create");
  }
  if (error) throw Error(ErrorCode::kStorage, "cannot open '" + path + "': " + error.message());
  if (!fs::is_regular_file(marker_path(), error) && (!error || is_missing(error))) {
    throw Error(ErrorCode::kStorage, "'" + path + "' is not a biwalk store, which is a folder " +
                                         "with a file named " + kMarkerName);
  }
  marker_ = File(marker_path(), O_RDONLY);
  marker_.share_with_children();
  identity_ = {file_id(path_), marker_.id()};
  require_format(marker_, path);
}

Folder::Identity Folder::identity_at(const std::string& path) {
  return {file_id(path), file_id(path + "/" + kMarkerName)};
}

void Folder::require_in_place() const {
  if (identity_at(path_) != identity_) {
    throw Error(ErrorCode::kStorage, "the store '" + path_ +
                                         "' was moved, removed or replaced while open; close it "
                                         "and open it again");
  }
}

uint64_t Folder::format() const {
  return read_format(marker_);
}

CommitStatus Folder::read_status() const {
  // A read can catch a write halfway. A status that stays unreadable promises nothing.
  for (int attempt = 0; attempt < 100; ++attempt) {
    StatusWords words = {};
    marker_.read_some(kStatusOffset, words.data(), sizeof words);
    const auto state = static_cast<CommitStatus::State>(static_cast<uint32_t>(words[2]));
    if (words[3] == checksum(words) && state <= CommitStatus::kDoubtful) {
      return {words[0], words[1], state, static_cast<uint32_t>(words[2] >> 32)};
    }
    std::this_thread::yield();
  }
  return {};
}

uint64_t Folder::bytes() const {
  uint64_t total = 0;
  std::error_code error;
  for (const std::string& name : names_in(path_, error)) {
    const uint64_t size = fs::file_size(fs::path(path_) / name, error);
    if (!error) total += size;  // Otherwise it is a folder, or has just been deleted.
  }
  return total;
}

CommitStatus Folder::status() const {
  CommitStatus status = read_status();
  if (status.state == CommitStatus::kWriting && !WriterLock::is_taken(marker_) &&
      read_status() == status) {
    status.state = CommitStatus::kDoubtful;
  }
  return status;
}

}  // namespace biwalk::storage
