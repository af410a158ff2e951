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
      {"uniform", bench::time_uniform},
      {"questions", bench::time_questions},
      {"auto", bench::time_auto},
      {"rankings", bench::time_rankings},
      {"whole", bench::time_whole_graph},
      {"threads", bench::time_ranking_threads},
      {"edits", bench::time_after_edits}};
  const std::span arguments(argv, static_cast<size_t>(argc));
  const bool sized = argc > 3 && std::string(arguments[2]) == "--cache-mb";
  const size_t first = sized ? 4 : 2;
  bool known = arguments.size() > first;
  for (size_t index = first; index < arguments.size(); ++index) {
    known = known && experiments.contains(arguments[index]);
  }
  if (!known) {
    std::fputs("usage: bench_queries STORE [--cache-mb N] EXPERIMENT...\nExperiments:", stderr);
    for (const auto& [name, run] : experiments) std::fprintf(stderr, " %s", name.c_str());
    std::fputs("\n", stderr);
    return 2;
  }
  const bench::Workload workload(
      arguments[1], sized ? std::optional<uint64_t>(std::stoull(arguments[3])) : std::nullopt);
  for (const char* name : arguments.subspan(first)) experiments.at(name)(workload);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench_queries: %s\n", error.what());
  return 1;
}
