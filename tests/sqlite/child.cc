#include "tests/sqlite/child.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <stdexcept>
#include <utility>

namespace biwalk::tests {

Child::Child(const std::vector<std::string>& command) {
  int input[2];
  int output[2];
  if (pipe2(input, O_CLOEXEC) != 0 || pipe2(output, O_CLOEXEC) != 0) {
    throw std::runtime_error("cannot make a pipe");
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input[0], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output[1], STDOUT_FILENO);
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  const int failure = posix_spawn(&process_, words[0], &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(input[0]);
  close(output[1]);
  if (failure != 0) throw std::runtime_error("cannot start " + command[0]);
  input_ = fdopen(input[1], "w");
  output_ = fdopen(output[0], "r");
}

Child::~Child() {
  if (process_ != 0) kill();
  std::fclose(output_);
}

void Child::send(const std::string& line) {
  std::fputs((line + '\n').c_str(), input_);
  std::fflush(input_);
}

std::optional<std::string> Child::receive() {
  std::string line;
  for (int letter = std::fgetc(output_); letter != EOF; letter = std::fgetc(output_)) {
    if (letter == '\n') return line;
    line += static_cast<char>(letter);
  }
  return std::nullopt;
}

std::string Child::ask(const std::string& line) {
  send(line);
  return receive().value_or("ended");
}

void Child::kill() {
  ::kill(process_, SIGKILL);
  finish();
}

int Child::finish() {
  std::fclose(input_);
  int status = 0;
  waitpid(std::exchange(process_, 0), &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

std::string call_command(const std::string& store, const std::string& request) {
  Child command({BIWALK_COMMAND, "call", store});
  std::string reply = command.ask(request);
  command.finish();
  return reply;
}

}  // namespace biwalk::tests
