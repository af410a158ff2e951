#include "tools/cli/program.h"

#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <new>
#include <utility>

#include "plugin/import/io/text.h"
#include "tools/cli/interruption.h"
#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

std::string overview(std::span<const Command> commands) {
  std::vector<std::vector<std::string>> rows;
  for (const Command& command : commands) rows.push_back({command.name, command.summary});
  return "biwalk: proximity scores with error bounds on a changing graph\n\n"
         "Usage: biwalk COMMAND STORE ...\n\nCommands:\n" +
         format_table(rows, "  ") +
         "\nFor example:\n"
         "  biwalk import shop.biwalk orders.csv\n"
         "  biwalk top shop.biwalk --from Alice\n\n"
         "`biwalk COMMAND --help` lists a command's options, and `biwalk --version` the version.\n";
}

std::string help(const Command& command) {
  std::vector<std::vector<std::string>> rows;
  for (const Flag& flag : command.flags) {
    rows.push_back({"--" + flag.name + (flag.value.empty() ? "" : " " + flag.value)});
    // A help of several lines goes on in its own column.
    for (std::string_view rest = flag.help;; rows.push_back({""})) {
      const size_t end = rest.find('\n');
      rows.back().emplace_back(rest.substr(0, end));
      if (end == std::string_view::npos) break;
      rest.remove_prefix(end + 1);
    }
  }
  return command.summary + "\n\nUsage: biwalk " + command.name + " " + command.operands +
         " [OPTIONS]\n\nOptions:\n" + format_table(rows, "  ") +
         (command.details.empty() ? "" : "\n" + command.details);
}

int run_command(Command& command, std::span<const std::string> words) {
  command.flags.push_back({"help", "", "Show this help"});
  try {
    const Arguments arguments(words, command.flags);
    if (arguments.has("help")) {
      print(help(command));
      return kSuccess;
    }
    const std::vector<std::string>& operands = arguments.operands();
    if (operands.size() > command.most_operands) {
      throw UsageError("unexpected " + import::cite(operands[command.most_operands]));
    }
    if (operands.size() < command.least_operands || operands[0].empty()) {
      throw UsageError(command.name + " needs " + command.operands);
    }
    return command.run(arguments);
  } catch (const UsageError& error) {
    complain(std::string(error.what()) + " (see `biwalk " + command.name + " --help`)");
    return kWrongUsage;
  }
}

int run(std::vector<Command> commands, std::vector<std::string> words) {
  if (words.empty()) {
    std::fputs(overview(commands).c_str(), stderr);
    return kWrongUsage;
  }
  if (words[0] == "help" && words.size() > 1) words = {words[1], "--help"};
  if (import::is_one_of(words[0], {"--help", "-h", "help", "--version"})) {
    print(words[0] == "--version" ? "biwalk " BIWALK_VERSION "\n" : overview(commands));
    return kSuccess;
  }
  std::vector<std::string> names;
  for (Command& command : commands) {
    if (command.name == words[0]) return run_command(command, std::span(words).subspan(1));
    names.push_back(command.name);
  }
  complain("unknown command " + import::cite(words[0]) + suggest(words[0], names) +
           " (see `biwalk --help`)");
  return kWrongUsage;
}

// If a standard stream is closed, a store's file could get its number and then our output. Each is
// filled the wrong way round, so that using it still fails.
void occupy_standard_descriptors() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(descriptor, F_GETFD) == -1) {
      open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
    }
  }
}

}  // namespace

int run_program(std::vector<Command> commands, std::vector<std::string> words) {
  occupy_standard_descriptors();
  // Both become errors of the write that caused them.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    return run(std::move(commands), std::move(words));
  } catch (const ClosedPipe&) {
    return kFailure;
  } catch (const Interrupted& interruption) {
    complain(interruption.what());
    // Dying of the signal tells a shell to stop its script too.
    std::raise(interruption.signal);
  } catch (const Error& error) {
    // A query that lost its reader ends as a timeout does.
    if (error.code() != ErrorCode::kTimeout || !is_output_closed()) complain(error.what());
  } catch (const std::bad_alloc&) {
    complain("out of memory");
  } catch (const std::exception& error) {
    complain(error.what());
  }
  return kFailure;
}

}  // namespace biwalk::cli
