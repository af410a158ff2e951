#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace biwalk::import {

inline constexpr size_t kBlockBytes = size_t{64} << 10;
// So many bytes after a view may be read, though only the first has a meaning.
inline constexpr size_t kStreamPadding = 8;

// Bytes that can be looked at before they are taken. Failures throw Refusal.
class Stream {
 public:
  virtual ~Stream() = default;

  // All that is buffered: at least `size` bytes, unless the stream ends first. A NUL follows the
  // view, so a scan can stop on it. The view lasts until the next call that has to read.
  std::string_view peek(size_t size) {
    if (end_ - begin_ < size) fill(size);
    return {buffer_.data() + begin_, end_ - begin_};
  }
  void consume(size_t size) { begin_ += size; }

 private:
  // Writes up to `room` bytes and returns how many; 0 at the end.
  virtual size_t produce(char* out, size_t room) = 0;
  void fill(size_t size);

  std::string buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
  bool ended_ = false;
};

// Told the bytes read so far and the file's size (0 for a pipe), also while waiting for input.
// It may throw to stop the reading.
using ReadProgress = std::function<void(uint64_t done, uint64_t size)>;

// "-" is standard input.
std::unique_ptr<Stream> open_file(const std::string& path, ReadProgress progress = {});
// `bytes` must outlive the stream.
std::unique_ptr<Stream> open_memory(std::string_view bytes);
// The content of gzip data, of one member or several.
std::unique_ptr<Stream> gunzip(std::unique_ptr<Stream> packed);

}  // namespace biwalk::import
