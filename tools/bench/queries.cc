#include <algorithm>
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
  const bool known = argc > 2 && std::ranges::all_of(arguments.subspan(2), [&](const char* name) {
                       return experiments.contains(name);
                     });
  if (!known) {
    std::fputs("usage: bench_queries STORE EXPERIMENT...\nExperiments:", stderr);
    for (const auto& [name, run] : experiments) std::fprintf(stderr, " %s", name.c_str());
    std::fputs("\n", stderr);
    return 2;
  }
  const bench::Workload workload(arguments[1]);
  for (const char* name : arguments.subspan(2)) experiments.at(name)(workload);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench_queries: %s\n", error.what());
  return 1;
}
