#pragma once

#include <sys/types.h>

#include <cstdio>
#include <optional>
#include <string>
#include <vector>

namespace biwalk::tests {

// Another process, spoken to a line at a time. It is killed if it is still running at the end.
class Child {
 public:
  explicit Child(const std::vector<std::string>& command);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  void send(const std::string& line);
  std::optional<std::string> receive();
  // The reply, or "ended" if there is none.
  std::string ask(const std::string& line);

  void kill();
  // Ends its input and waits. Returns the exit status, or minus the signal that ended it.
  int finish();

 private:
  pid_t process_ = 0;
  std::FILE* input_ = nullptr;
  std::FILE* output_ = nullptr;
};

// What `biwalk call` replies to one request.
std::string call_command(const std::string& store, const std::string& request);

}  // namespace biwalk::tests
