#include "storage/folder/writer_lock.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <thread>

#include "biwalk/error.h"

namespace biwalk::storage {
namespace {

using std::chrono::microseconds;

constexpr off_t kLockByte = 0;
constexpr off_t kToTheEnd = 0;  // as a length

// A waiter that has been queued for longer than this is suspended, and is passed over.
constexpr off_t kTicketLife = microseconds(kLockTimeout + std::chrono::seconds(1)).count();

off_t ticket_now() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return kTicketLife + 1 + std::chrono::duration_cast<microseconds>(now).count();
}

struct flock range(short type, off_t start, off_t length) {
  struct flock lock = {};
  lock.l_type = type;
  lock.l_whence = SEEK_SET;
  lock.l_start = start;
  lock.l_len = length;
  return lock;
}

bool set_lock(const File& marker, short type, off_t start, off_t length) {
  struct flock lock = range(type, start, length);
  return fcntl(marker.descriptor(), F_OFD_SETLK, &lock) == 0;
}

bool is_locked_by_another(const File& marker, off_t start, off_t length) {
  struct flock lock = range(F_WRLCK, start, length);
  return fcntl(marker.descriptor(), F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

std::string holder_of(const File& marker) {
  std::array<char, kHolderBytes + 1> bytes = {};
  marker.read_some(kHolderOffset, bytes.data(), kHolderBytes);
  std::string holder = bytes.data();
  std::ranges::replace_if(
      holder, [](char c) { return c < ' ' || c > '~'; }, '?');
  return holder.empty() ? "another process" : holder;
}

}  // namespace

WriterLock::WriterLock(const Folder& folder, std::chrono::steady_clock::time_point deadline)
    : marker_(folder.marker_path(), O_RDWR) {
  folder.require_in_place();
  try {
    wait(folder, deadline);
    std::string holder =
        "process " + std::to_string(getpid()) + " (" + program_invocation_short_name + ")";
    holder.resize(kHolderBytes);
    marker_.write(kHolderOffset, holder.data(), holder.size());
  } catch (...) {
    release();
    throw;
  }
}

WriterLock::~WriterLock() {
  release();
}

void WriterLock::wait(const Folder& folder, std::chrono::steady_clock::time_point deadline) {
  const off_t ticket = ticket_now();
  if (!set_lock(marker_, F_RDLCK, ticket, 1)) throw_errno("lock", folder.marker_path());
  for (;;) {
    const off_t oldest = ticket_now() - kTicketLife;
    if (oldest >= ticket || !is_locked_by_another(marker_, oldest, ticket - oldest)) {
      if (set_lock(marker_, F_WRLCK, kLockByte, 1)) break;
      if (errno != EAGAIN && errno != EACCES) throw_errno("lock", folder.marker_path());
    }
    if (std::chrono::steady_clock::now() >= deadline) {
      throw Error(ErrorCode::kBusy, holder_of(marker_) + " is writing to '" + folder.path() +
                                        "' and did not give way within " +
                                        std::to_string(kLockTimeout.count()) +
                                        " s; try again, or send the write through that process");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  set_lock(marker_, F_UNLCK, ticket, 1);
}

// Closing alone would leave the locks with a child that has not reached its exec.
void WriterLock::release() {
  set_lock(marker_, F_UNLCK, 0, kToTheEnd);
}

bool WriterLock::is_taken(const File& marker) {
  return is_locked_by_another(marker, kLockByte, 1);
}

bool WriterLock::is_wanted() const {
  return is_locked_by_another(marker_, ticket_now() - kTicketLife, kToTheEnd);
}

}  // namespace biwalk::storage
