#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <system_error>

#include "plugin/protocol/ops.h"
#include "tools/cli/commands.h"
#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

size_t read_input(std::span<char> block) {
  while (true) {
    const ssize_t got = read(STDIN_FILENO, block.data(), block.size());
    if (got >= 0) return static_cast<size_t>(got);
    if (errno == EAGAIN) {
      pollfd waiting = {STDIN_FILENO, POLLIN, 0};
      poll(&waiting, 1, -1);
    } else if (errno != EINTR) {
      throw std::system_error(errno, std::generic_category(), "cannot read standard input");
    }
  }
}

void send(protocol::Reply reply) {
  print_line(std::move(reply.json), reply.pieces);
}

// By default glibc gives a request's memory back, and the next request spends more time faulting it
// in again than reading its names. A short query from 20,000 nodes would take a third longer.
void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
#endif
}

int run_call(const Arguments& arguments) {
  keep_freed_memory();
  // A long reply then needs fewer turns with its reader. Any other output refuses this, harmlessly.
  fcntl(STDOUT_FILENO, F_SETPIPE_SZ, 1 << 20);
  protocol::Context context = query_context(arguments);
  context.takes_pieces = true;
  const auto store = storage::Store::open(arguments.operands()[0], open_options(arguments));
  std::array<char, size_t{64} << 10> block;
  std::string request;
  request.reserve(protocol::kMaxRequestBytes);  // only what is used takes memory
  bool refused = false;  // the line is too long: it has had its reply, and its rest is dropped
  while (const size_t size = read_input(block)) {
    for (std::string_view rest(block.data(), size); !rest.empty();) {
      const std::string_view piece = rest.substr(0, rest.find('\n'));
      if (!refused && request.size() + piece.size() > protocol::kMaxRequestBytes) {
        send(protocol::error_reply(
            Error(ErrorCode::kTooLarge, "the request is longer than 64 MiB; send it in parts")));
        refused = true;
        request = std::string();
      }
      if (!refused) request += piece;
      if (piece.size() == rest.size()) break;
      rest.remove_prefix(piece.size() + 1);
      if (!refused) send(protocol::handle(store, request, context));
      refused = false;
      request.clear();
    }
  }
  if (!request.empty()) send(protocol::handle(store, request, context));
  return kSuccess;
}

}  // namespace

Command call_command() {
  std::string names;
  for (const protocol::Op& op : protocol::ops()) {
    if (!names.empty()) names += &op == &protocol::ops().back() ? " and " : ", ";
    names += op.name;
  }
  return {"call",
          "Answer JSON requests, one a line, from standard input",
          "STORE",
          1,
          1,
          with_resource_flags({{"read-only", "", "Refuse updates"}}),
          "Every line gets one line in reply, at once. An error is a reply like any other.\n"
          "The ops are " +
              names +
              ".\n\n"
              "For example:\n"
              "  echo '{\"op\": \"top\", \"source\": \"Alice\"}' | biwalk call shop.biwalk\n",
          run_call};
}

}  // namespace biwalk::cli
