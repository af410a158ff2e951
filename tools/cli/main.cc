#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "tools/cli/program.h"

namespace biwalk::cli {
namespace {

char** command_line = nullptr;

// Only that program links libpq, which brings some twenty other libraries with it.
int run_in_follow_program(const Arguments& /*arguments*/) {
  const std::filesystem::path program =
      std::filesystem::read_symlink("/proc/self/exe").replace_filename("biwalk-follow");
  execv(program.c_str(), command_line);
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(),
                          "cannot run " + program.string() +
                              ", which is built where libpq's headers are (Debian's libpq-dev)");
}

std::vector<Command> all_commands() {
  std::vector<Command> commands = query_commands();
  commands.insert(commands.begin(), {import_command(), create_command()});
  commands.insert(commands.end(), {call_command(), serve_command()});
  for (Command& command : follow_commands(run_in_follow_program, run_in_follow_program)) {
    commands.push_back(std::move(command));
  }
  commands.insert(commands.end(),
                  {export_command(), backup_command(), compact_command(), check_command()});
  return commands;
}

}  // namespace
}  // namespace biwalk::cli

int main(int argc, char** argv) {
  using namespace biwalk::cli;
  command_line = argv;
  return run_program(all_commands(), {argv + 1, argv + argc});
}
