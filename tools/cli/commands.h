#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "plugin/protocol/protocol.h"
#include "tools/cli/arguments.h"

namespace biwalk::cli {

inline constexpr int kSuccess = 0;
inline constexpr int kFailure = 1;
inline constexpr int kWrongUsage = 2;
inline constexpr size_t kAnyNumber = static_cast<size_t>(-1);

struct Command {
  std::string name;
  std::string summary;
  std::string operands;  // as --help shows them
  size_t least_operands;
  size_t most_operands;
  std::vector<Flag> flags;
  std::string details;  // ends --help
  // Returns the exit status, or throws.
  int (*run)(const Arguments&);
};

Command import_command();
Command create_command();
std::vector<Command> query_commands();
Command call_command();
Command serve_command();
std::vector<Command> follow_commands(int (*run_follow)(const Arguments&),
                                     int (*run_unfollow)(const Arguments&));
Command export_command();
Command backup_command();
Command compact_command();
Command check_command();

// What the commands that query have in common.
Flag json_flag();
std::vector<Flag> with_resource_flags(std::vector<Flag> flags);
storage::OpenOptions open_options(const Arguments& arguments);
protocol::Context query_context(const Arguments& arguments);

}  // namespace biwalk::cli
