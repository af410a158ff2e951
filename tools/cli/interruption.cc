#include "tools/cli/interruption.h"

#include <atomic>
#include <csignal>

namespace biwalk::cli {
namespace {

std::atomic<int> held_signal = 0;

}  // namespace

void hold_interruptions() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action = {};
    sigaction(signal, nullptr, &action);
    if (action.sa_handler == SIG_IGN) continue;  // as under nohup
    action.sa_handler = [](int number) { held_signal = number; };
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
    sigaction(signal, &action, nullptr);
  }
}

void throw_if_interrupted() {
  if (const int signal = held_signal; signal != 0) throw Interrupted(signal);
}

}  // namespace biwalk::cli
