#include "tools/server/local_user.h"

#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <cstring>

namespace biwalk::server {
namespace {

constexpr uint32_t kLoopbackInterface = 1;  // in every network namespace

// One end of a connection, in network byte order. An IPv4 address has its IPv6 form, since a socket
// of either family can have it.
struct SocketEnd {
  std::array<uint32_t, 4> address = {};
  uint16_t port = 0;

  bool operator==(const SocketEnd&) const = default;
  bool is_v4() const { return address[0] == 0 && address[1] == 0 && address[2] == htonl(0xFFFF); }
  void copy_address(uint32_t* words) const {
    std::memcpy(words, &address[is_v4() ? 3 : 0], is_v4() ? sizeof(in_addr) : sizeof(in6_addr));
  }
};

SocketEnd socket_end(int family, const void* address, uint16_t port) {
  const bool is_v4 = family == AF_INET;
  SocketEnd end = {{0, 0, htonl(0xFFFF), 0}, port};
  std::memcpy(&end.address[is_v4 ? 3 : 0], address, is_v4 ? sizeof(in_addr) : sizeof(in6_addr));
  return end;
}

// `get_name` is getsockname or getpeername.
std::optional<SocketEnd> named_end(int connection, decltype(&getsockname) get_name) {
  union {
    sockaddr any;
    sockaddr_in v4;
    sockaddr_in6 v6;
  } name = {};
  socklen_t size = sizeof name;
  if (get_name(connection, &name.any, &size) != 0) return std::nullopt;
  return name.any.sa_family == AF_INET
             ? socket_end(AF_INET, &name.v4.sin_addr, name.v4.sin_port)
             : socket_end(AF_INET6, &name.v6.sin6_addr, name.v6.sin6_port);
}

// Asks for the one socket that leads from `from` to `to`; see sock_diag(7).
std::optional<inet_diag_msg> describe_socket(const SocketEnd& from, const SocketEnd& to) {
  struct {
    nlmsghdr head;
    inet_diag_req_v2 body;
  } question = {};
  question.head.nlmsg_len = sizeof question;
  question.head.nlmsg_type = SOCK_DIAG_BY_FAMILY;
  question.head.nlmsg_flags = NLM_F_REQUEST;
  question.body.sdiag_family = from.is_v4() ? AF_INET : AF_INET6;
  question.body.sdiag_protocol = IPPROTO_TCP;
  question.body.idiag_states = ~0U;
  inet_diag_sockid& id = question.body.id;
  from.copy_address(id.idiag_src);
  to.copy_address(id.idiag_dst);
  id.idiag_sport = from.port;
  id.idiag_dport = to.port;
  id.idiag_if = kLoopbackInterface;
  id.idiag_cookie[0] = id.idiag_cookie[1] = INET_DIAG_NOCOOKIE;

  struct {
    nlmsghdr head;
    inet_diag_msg body;
  } answer = {};
  // The kernel has answered by the time that `send` returns.
  const int kernel = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG);
  if (kernel < 0) return std::nullopt;
  const bool answered = send(kernel, &question, sizeof question, 0) == sizeof question &&
                        recv(kernel, &answer, sizeof answer, MSG_DONTWAIT) == sizeof answer;
  close(kernel);
  if (!answered || answer.head.nlmsg_type != SOCK_DIAG_BY_FAMILY) return std::nullopt;
  return answer.body;
}

}  // namespace

std::optional<uid_t> user_at_other_end(int connection) {
  const auto near = named_end(connection, getsockname);
  const auto far = named_end(connection, getpeername);
  const auto found = near && far ? describe_socket(*far, *near) : std::nullopt;
  // A socket that its process has closed has no inode, and may be reported as root's.
  if (!found || found->idiag_inode == 0) return std::nullopt;
  // For want of that connection, the kernel describes a socket that listens on its port.
  const inet_diag_sockid& id = found->id;
  if (socket_end(found->idiag_family, id.idiag_src, id.idiag_sport) != far ||
      socket_end(found->idiag_family, id.idiag_dst, id.idiag_dport) != near) {
    return std::nullopt;
  }
  // Had the connection been reset meanwhile, a newer one could have the same ends.
  if (!named_end(connection, getpeername)) return std::nullopt;
  return found->idiag_uid;
}

}  // namespace biwalk::server
