#include "tools/bench/http_client.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <stdexcept>
#include <system_error>

#include "storage/text.h"

namespace biwalk::bench {

HttpClient::HttpClient(uint16_t port) : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_port = htons(port);
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  if (socket_ < 0 || connect(socket_, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
    const int cause = errno;
    if (socket_ >= 0) close(socket_);
    throw std::system_error(cause, std::generic_category(), "cannot connect");
  }
  const int on = 1;
  const timeval patience = {60, 0};
  setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  setsockopt(socket_, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
}

HttpClient::~HttpClient() {
  close(socket_);
}

std::string HttpClient::request(std::string_view method, std::string_view path,
                                std::string_view body, std::string_view headers) {
  std::string text = std::string(method).append(" ").append(path).append(" HTTP/1.1\r\n");
  if (!headers.starts_with("Host:")) text.append("Host: 127.0.0.1\r\n");
  if (!body.empty()) text.append("Content-Length: " + std::to_string(body.size()) + "\r\n");
  text.append(headers).append("\r\n").append(body);
  return text;
}

HttpReply HttpClient::get(std::string_view path, std::string_view headers) {
  return exchange(request("GET", path, "", headers));
}

HttpReply HttpClient::post(std::string_view path, std::string_view body, std::string_view headers) {
  return exchange(request("POST", path, body, headers));
}

HttpReply HttpClient::exchange(std::string_view bytes) {
  return send(bytes) ? receive() : HttpReply{};
}

bool HttpClient::send(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return false;
    if (sent > 0) bytes.remove_prefix(static_cast<size_t>(sent));
  }
  return true;
}

void HttpClient::finish_sending() {
  shutdown(socket_, SHUT_WR);
}

bool HttpClient::has_input(int wait_ms) const {
  pollfd wanted = {socket_, POLLIN, 0};
  return !inbox_.empty() || poll(&wanted, 1, wait_ms) > 0;
}

bool HttpClient::fill() {
  char buffer[1 << 16];
  const ssize_t size = recv(socket_, buffer, sizeof buffer, 0);
  if (size < 0 && errno == EAGAIN) throw std::runtime_error("the server has gone silent");
  if (size > 0) inbox_.append(buffer, static_cast<size_t>(size));
  return size > 0 || (size < 0 && errno == EINTR);
}

HttpReply HttpClient::receive(bool with_body) {
  size_t head_end = 0;
  while ((head_end = inbox_.find("\r\n\r\n")) == std::string::npos) {
    if (!fill()) return {};
  }
  if (!inbox_.starts_with("HTTP/1.1 ")) throw std::runtime_error("not a reply: " + inbox_);
  HttpReply reply;
  reply.status = std::stoi(inbox_.substr(9, 3));
  for (size_t line = inbox_.find("\r\n") + 2; line < head_end;) {
    const size_t colon = inbox_.find(": ", line);
    const size_t end = inbox_.find("\r\n", line);
    const std::string name = lower_case(inbox_.substr(line, colon - line));
    reply.headers[name] = inbox_.substr(colon + 2, end - colon - 2);
    line = end + 2;
  }
  inbox_.erase(0, head_end + 4);

  const auto length = reply.headers.find("content-length");
  const size_t size = with_body && length != reply.headers.end() ? std::stoul(length->second) : 0;
  while (inbox_.size() < size) {
    if (!fill()) return {};
  }
  reply.body = inbox_.substr(0, size);
  inbox_.erase(0, size);
  return reply;
}

}  // namespace biwalk::bench
