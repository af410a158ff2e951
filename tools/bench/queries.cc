#include <cstdio>
#include <exception>
#include <map>
#include <span>
#include <string>

#include "tools/bench/experiments.h"

int main(int argc, char** argv) try {
  namespace bench = biwalk::bench;
  const std::map<std::string, void (*)(const bench::Workload&)> experiments = {
      {"methods", bench::compare_methods},
      {"delta", bench::vary_delta},
      {"pairs", bench::time_pairs},
      {"questions", bench::time_questions},
      {"auto", bench::time_auto}};
  const std::span arguments(argv, static_cast<size_t>(argc));
  bool known = argc > 2;
  for (size_t index = 2; index < arguments.size(); ++index) {
    known = known && experiments.contains(arguments[index]);
  }
  if (!known) {
    std::fputs("usage: bench_queries STORE (methods|delta|pairs|questions|auto)...\n", stderr);
    return 2;
  }
  const bench::Workload workload(arguments[1]);
  for (const char* name : arguments.subspan(2)) experiments.at(name)(workload);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench_queries: %s\n", error.what());
  return 1;
}
