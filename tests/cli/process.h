#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace biwalk::tests {

struct Finished {
  int status = 0;  // 128 + N after signal N
  std::string out;
  std::string err;
};

// A child process with pipes to its standard streams, unless a path is given for one.
class Process {
 public:
  explicit Process(const std::vector<std::string>& command, const std::string& out_path = "",
                   const std::string& err_path = "");
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  void send(const std::string& text) const;
  std::string read_line() const;
  size_t peak_memory() const;  // in bytes, so far
  // Waits until it has opened something that is in `folder` but not in `except`, or has ended.
  void await_file_in(const std::string& folder, const std::string& except) const;
  void close_output();
  void signal(int number) const;
  // Waits for the end without closing the input first.
  Finished wait();
  Finished finish();

 private:
  pid_t pid_ = 0;
  int in_ = -1;
  int out_ = -1;
  int err_ = -1;
};

}  // namespace biwalk::tests
