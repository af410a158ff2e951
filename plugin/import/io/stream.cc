#include "plugin/import/io/stream.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <new>
#include <system_error>
#include <utility>

#include "plugin/import/io/refusal.h"

namespace biwalk::import {
namespace {

[[noreturn]] void refuse_with_errno(const std::string& action) {
  const int cause = errno;
  throw Refusal(action + ": " + std::generic_category().message(cause));
}

class FileStream : public Stream {
 public:
  FileStream(const std::string& path, ReadProgress progress)
      : descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)),
        progress_(std::move(progress)) {
    if (descriptor_ < 0) refuse_with_errno("cannot open it");
    struct stat status = {};
    if (fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode)) {
      size_ = static_cast<uint64_t>(status.st_size);
    }
  }
  FileStream(const FileStream&) = delete;
  FileStream& operator=(const FileStream&) = delete;
  ~FileStream() override { close(descriptor_); }

 private:
  size_t produce(char* out, size_t room) override {
    constexpr int kPatienceMs = 100;
    while (true) {
      if (progress_) progress_(done_, size_);
      pollfd waiting = {descriptor_, POLLIN, 0};
      if (size_ == 0) {
        const int ready = poll(&waiting, 1, kPatienceMs);
        if (ready == 0 || (ready < 0 && errno == EINTR)) continue;
      }
      const ssize_t got = read(descriptor_, out, room);
      if (got >= 0) {
        done_ += static_cast<uint64_t>(got);
        drop_behind();
        return static_cast<size_t>(got);
      }
      if (errno != EINTR && errno != EAGAIN) refuse_with_errno("cannot read it");
    }
  }

  // A large file is read once, and would push the load's temporary files out of the page cache.
  void drop_behind() {
    constexpr uint64_t kLargeFile = uint64_t{1} << 30;
    constexpr off_t kStep = off_t{8} << 20;
    if (size_ < kLargeFile || static_cast<off_t>(done_) < dropped_ + kStep) return;
    posix_fadvise(descriptor_, dropped_, kStep, POSIX_FADV_DONTNEED);
    dropped_ += kStep;
  }

  int descriptor_;
  ReadProgress progress_;
  uint64_t size_ = 0;
  uint64_t done_ = 0;
  off_t dropped_ = 0;
};

class MemoryStream : public Stream {
 public:
  explicit MemoryStream(std::string_view bytes) : rest_(bytes) {}

 private:
  size_t produce(char* out, size_t room) override {
    const size_t size = rest_.copy(out, room);
    rest_.remove_prefix(size);
    return size;
  }

  std::string_view rest_;
};

class GzipStream : public Stream {
 public:
  explicit GzipStream(std::unique_ptr<Stream> packed) : packed_(std::move(packed)) {
    constexpr int kGzipWindow = 16 + MAX_WBITS;
    if (inflateInit2(&state_, kGzipWindow) != Z_OK) throw std::bad_alloc();
  }
  GzipStream(const GzipStream&) = delete;
  GzipStream& operator=(const GzipStream&) = delete;
  ~GzipStream() override { inflateEnd(&state_); }

 private:
  size_t produce(char* out, size_t room) override {
    state_.next_out = reinterpret_cast<Bytef*>(out);
    state_.avail_out = static_cast<uInt>(room);
    while (state_.avail_out == room) {
      const std::string_view input = packed_->peek(1);
      if (between_members_) {
        if (input.empty()) break;
        if (input.front() == '\0') {  // padding to a block's size
          packed_->consume(1);
          continue;
        }
        inflateReset(&state_);
      }
      state_.next_in = reinterpret_cast<const Bytef*>(input.data());
      state_.avail_in = static_cast<uInt>(input.size());
      const int status = inflate(&state_, Z_NO_FLUSH);
      packed_->consume(input.size() - state_.avail_in);
      between_members_ = status == Z_STREAM_END;
      if (status == Z_BUF_ERROR) {
        throw Refusal("the gzip data is truncated; download or copy the file again");
      }
      if (status != Z_OK && status != Z_STREAM_END) {
        throw Refusal(std::string("the gzip data is damaged: ") +
                      (state_.msg != nullptr ? state_.msg : zError(status)));
      }
    }
    return room - state_.avail_out;
  }

  std::unique_ptr<Stream> packed_;
  z_stream state_ = {};
  bool between_members_ = false;
};

}  // namespace

void Stream::fill(size_t size) {
  if (ended_) return;
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  while (end_ < size && !ended_) {
    // Detection opens many short streams, so reads grow with what the stream has shown to hold.
    const size_t room = std::clamp<size_t>(buffer_.size(), 256, kBlockBytes);
    buffer_.resize(std::max(buffer_.size(), end_ + room + kStreamPadding));
    const size_t got = produce(buffer_.data() + end_, room);
    ended_ = got == 0;
    end_ += got;
    buffer_[end_] = '\0';
  }
}

std::unique_ptr<Stream> open_file(const std::string& path, ReadProgress progress) {
  return std::make_unique<FileStream>(path, std::move(progress));
}

std::unique_ptr<Stream> open_memory(std::string_view bytes) {
  return std::make_unique<MemoryStream>(bytes);
}

std::unique_ptr<Stream> gunzip(std::unique_ptr<Stream> packed) {
  return std::make_unique<GzipStream>(std::move(packed));
}

}  // namespace biwalk::import
