#pragma once

#include <stdexcept>

namespace biwalk::cli {

struct Interrupted : std::runtime_error {
  explicit Interrupted(int signal_number)
      : std::runtime_error("interrupted; nothing was changed"), signal(signal_number) {}

  int signal;
};

// From now on the first Ctrl-C, SIGTERM or SIGHUP is held for `throw_if_interrupted`, so that
// unwinding can remove temporary files. A second of the same kind ends the process at once.
void hold_interruptions();
void throw_if_interrupted();

}  // namespace biwalk::cli
