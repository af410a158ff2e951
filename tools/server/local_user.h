#pragma once

#include <sys/types.h>

#include <optional>

namespace biwalk::server {

// The user who owns the other end of a TCP connection within this machine. Nothing if the kernel
// cannot say, as when that end has been closed.
std::optional<uid_t> user_at_other_end(int connection);

}  // namespace biwalk::server
