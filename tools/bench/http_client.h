// A small blocking HTTP client for the benchmark and the tests. It shares no code with the server.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace biwalk::bench {

struct HttpReply {
  int status = 0;                              // 0 if the connection ended first
  std::map<std::string, std::string> headers;  // names in lower case
  std::string body;
};

// One connection to a port on 127.0.0.1. Throws if it is refused, or hears nothing for a minute.
class HttpClient {
 public:
  explicit HttpClient(uint16_t port);
  HttpClient(const HttpClient&) = delete;
  HttpClient& operator=(const HttpClient&) = delete;
  ~HttpClient();

  // `headers` are whole lines, each with its end.
  static std::string request(std::string_view method, std::string_view path, std::string_view body,
                             std::string_view headers = "");

  HttpReply get(std::string_view path, std::string_view headers = "");
  HttpReply post(std::string_view path, std::string_view body, std::string_view headers = "");
  HttpReply exchange(std::string_view bytes);

  // Returns false if the server has closed the connection.
  bool send(std::string_view bytes);
  void finish_sending();
  HttpReply receive(bool with_body = true);
  bool has_input(int wait_ms) const;
  // Waits for more, and tells whether the end came instead.
  bool at_end() { return inbox_.empty() && !fill(); }

 private:
  bool fill();

  int socket_;
  std::string inbox_;
};

}  // namespace biwalk::bench
