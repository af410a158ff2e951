#pragma once

#include <string>
#include <vector>

#include "tools/cli/commands.h"

namespace biwalk::cli {

// Runs the command that the first word names, reports any error, and returns the exit status.
int run_program(std::vector<Command> commands, std::vector<std::string> words);

}  // namespace biwalk::cli
