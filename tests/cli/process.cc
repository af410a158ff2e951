#include "tests/cli/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <utility>

namespace biwalk::tests {
namespace {

std::array<int, 2> make_pipe() {
  std::array<int, 2> ends = {};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw std::runtime_error("cannot make a pipe");
  return ends;
}

std::string read_all(int descriptor) {
  std::string text;
  std::array<char, 4096> block = {};
  for (ssize_t got = 0; (got = read(descriptor, block.data(), block.size())) > 0;) {
    text.append(block.data(), static_cast<size_t>(got));
  }
  return text;
}

}  // namespace

Process::Process(const std::vector<std::string>& command, const std::string& out_path,
                 const std::string& err_path) {
  std::signal(SIGPIPE, SIG_IGN);
  const auto in = make_pipe();
  const auto out = make_pipe();
  const auto err = make_pipe();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, in[0], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, out[1], STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, err[1], STDERR_FILENO);
  if (!out_path.empty()) {
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out_path.c_str(), O_WRONLY, 0);
  }
  if (!err_path.empty()) {
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err_path.c_str(), O_WRONLY, 0);
  }
  // A test that runs in the background inherits an ignored SIGINT.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t all;
  sigfillset(&all);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);

  std::vector<char*> argv(command.size() + 1);
  for (size_t i = 0; i < command.size(); ++i) argv[i] = const_cast<char*>(command[i].c_str());
  const int failure =
      posix_spawnp(&pid_, command.at(0).c_str(), &actions, &attributes, argv.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  for (const int end : {in[0], out[1], err[1]}) close(end);
  if (failure != 0) throw std::runtime_error("cannot start " + command[0]);
  in_ = in[1];
  out_ = out[0];
  err_ = err[0];
}

Process::~Process() {
  for (const int end : {in_, out_, err_}) close(end);
  if (pid_ == 0) return;
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

void Process::send(const std::string& text) const {
  if (write(in_, text.data(), text.size()) != static_cast<ssize_t>(text.size())) {
    throw std::runtime_error("the process stopped reading");
  }
}

std::string Process::read_line() const {
  std::string line;
  for (char c = 0; read(out_, &c, 1) == 1 && c != '\n';) line += c;
  return line;
}

size_t Process::peak_memory() const {
  std::ifstream status("/proc/" + std::to_string(pid_) + "/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("VmHWM:")) return std::stoul(line.substr(6)) << 10;
  }
  throw std::runtime_error("the process has ended");
}

void Process::await_file_in(const std::string& folder, const std::string& except) const {
  namespace fs = std::filesystem;
  const std::string inside = fs::canonical(folder) / "";
  const std::string excepted = fs::canonical(except);
  for (bool is_running = true; is_running; usleep(200)) {
    is_running = false;
    std::error_code gone;
    for (fs::directory_iterator each("/proc/" + std::to_string(pid_) + "/fd", gone);
         each != end(each); each.increment(gone)) {
      is_running = true;
      const std::string file = fs::read_symlink(*each, gone);
      if (file.starts_with(inside) && !file.starts_with(excepted)) return;
    }
  }
}

void Process::close_output() {
  close(std::exchange(out_, -1));
}

void Process::signal(int number) const {
  if (pid_ != 0) kill(pid_, number);
}

Finished Process::wait() {
  Finished finished = {0, read_all(out_), read_all(err_)};
  int status = 0;
  waitpid(std::exchange(pid_, 0), &status, 0);
  finished.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  return finished;
}

Finished Process::finish() {
  close(std::exchange(in_, -1));
  return wait();
}

}  // namespace biwalk::tests
