#pragma once

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <stdexcept>
#include <string>

namespace biwalk::tests {

// A run of storage_test_child, which is killed if it is still going at the end.
class Child {
 public:
  Child(std::string role, std::string store, uint64_t count = 0) {
    std::array<int, 2> to = {};
    std::array<int, 2> from = {};
    if (pipe2(to.data(), O_CLOEXEC) != 0 || pipe2(from.data(), O_CLOEXEC) != 0) {
      throw std::runtime_error("cannot make a pipe");
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, to[0], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, from[1], STDOUT_FILENO);
    std::string program = STORAGE_TEST_CHILD;
    std::string number = std::to_string(count);
    std::array<char*, 5> arguments = {program.data(), role.data(), store.data(), number.data()};
    const int error =
        posix_spawn(&pid_, program.c_str(), &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    close(to[0]);
    close(from[1]);
    input_ = to[1];
    output_ = from[0];
    if (error != 0) throw std::runtime_error("cannot start " + program);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    kill();
    close(input_);
    close(output_);
  }

  pid_t pid() const { return pid_; }

  // Empty at the end of its output.
  std::string line() const {
    std::string text;
    for (char next = 0; read(output_, &next, 1) == 1;) {
      if (next == '\n') return text;
      text += next;
    }
    return {};
  }

  std::string ask() const { return ::write(input_, "\n", 1) == 1 ? line() : ""; }

  // 0 if it ended well.
  int wait() {
    if (!ended_) waitpid(pid_, &status_, 0);
    ended_ = true;
    return status_;
  }

  void kill() {
    if (!ended_) ::kill(pid_, SIGKILL);
    wait();
  }

 private:
  pid_t pid_ = 0;
  int input_ = -1;
  int output_ = -1;
  bool ended_ = false;
  int status_ = 0;
};

}  // namespace biwalk::tests
