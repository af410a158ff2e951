#pragma once

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <functional>
#include <stdexcept>
#include <string>

namespace biwalk::bench {

// Prints the time and the peak memory of `work`, and returns the time. It runs in a process of its
// own, so that the memory is the work's alone.
inline double measure_apart(const char* name, const std::function<void()>& work) {
  std::fflush(stdout);
  const auto start = std::chrono::steady_clock::now();
  const pid_t child = fork();
  if (child == 0) {
    try {
      work();
    } catch (const std::exception& error) {
      std::fprintf(stderr, "%s\n", error.what());
      _exit(1);
    }
    _exit(0);
  }
  int status = 0;
  rusage usage = {};
  if (wait4(child, &status, 0, &usage) != child || status != 0) {
    throw std::runtime_error(std::string(name) + " failed");
  }
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  std::printf("  %-34s %7.2f s %6ld MiB at the peak\n", name, seconds, usage.ru_maxrss / 1024);
  return seconds;
}

}  // namespace biwalk::bench
