// Times large edits through the command, request included, beside an import of the same rows.
// Usage: bench_large_edits [SCALE]. Scale 1, the default, has 1M edits and a node with 5M edges.
#include <fcntl.h>

#include <fstream>
#include <random>
#include <vector>

#include "tools/bench/measure_apart.h"
#include "tools/bench/scratch_folder.h"

namespace {

constexpr double kEdits = 1e6;
constexpr double kHubEdges = 5e6;

class Benchmark {
 public:
  // Each edit has two ends, so most of the nodes have one or two edges.
  void edit(uint64_t edits) {
    write_rows(edits, [&](uint64_t) { return std::pair(random_() % edits, random_() % edits); });
    std::printf("%zu rows between as many nodes\n", edits);
    const std::string imported = folder_ / "imported";
    const std::string edited = folder_ / "edited";
    const double into_new = run("import, as a new store", {"import", imported, rows_});
    const double on_top = run("import, on top of itself", {"import", imported, rows_});
    run("create", {"create", edited});
    write_request("add", false);
    const double first = run("add, to an empty store", {"call", edited});
    const double second = run("add, on top of itself", {"call", edited});
    write_request("subtract", true);
    run("subtract a half", {"call", edited});
    run("subtract the rest, and prune", {"call", edited});
    run("import --replace", {"import", imported, rows_, "--replace"});
    run("compact", {"compact", imported});
    std::printf("  adding takes %.1f times the import's time, and %.1f on top\n", first / into_new,
                second / on_top);
  }

  void remove_hub(uint64_t edges) {
    write_rows(edges, [](uint64_t row) { return std::pair(uint64_t{0}, row + 1); });
    std::printf("A node with %zu edges\n", edges);
    for (const bool prune : {false, true}) {
      const std::string store = folder_ / (prune ? "pruned" : "hub");
      run("import", {"import", store, rows_});
      std::ofstream(request_) << R"({"op":"update","prune":)" << std::boolalpha << prune
                              << R"(,"edits":[{"do":"remove_node","node":0}]})";
      run(prune ? "remove it, and prune its leaves" : "remove it", {"call", store});
    }
  }

 private:
  template <typename Ends>
  void write_rows(uint64_t count, const Ends& ends) const {
    std::ofstream rows(rows_);
    rows << "source target\n";
    for (uint64_t row = 0; row < count; ++row) {
      const auto [source, target] = ends(row);
      rows << source << ' ' << target << '\n';
    }
  }

  void write_request(const char* action, bool prune) const {
    std::ifstream rows(rows_);
    std::ofstream request(request_);
    request << R"({"op":"update","prune":)" << std::boolalpha << prune << R"(,"edits":[)";
    std::string source;
    std::string target;
    rows >> source >> target;
    for (const char* comma = ""; rows >> source >> target; comma = ",") {
      request << comma << R"({"do":")" << action << R"(","source":)" << source << R"(,"target":)"
              << target << '}';
    }
    request << "]}";
  }

  double run(const char* name, std::vector<std::string> words) const {
    words.insert(words.begin(), BIWALK_COMMAND);
    const std::string reply = folder_ / "reply";
    const double seconds = biwalk::bench::measure_apart(name, [&] {
      std::vector<char*> arguments;
      arguments.reserve(words.size() + 1);
      for (std::string& word : words) arguments.push_back(word.data());
      arguments.push_back(nullptr);
      dup2(open(request_.c_str(), O_RDONLY), STDIN_FILENO);
      dup2(creat(reply.c_str(), S_IRUSR | S_IWUSR), STDOUT_FILENO);
      execv(BIWALK_COMMAND, arguments.data());
      throw std::runtime_error("cannot run " BIWALK_COMMAND);
    });
    std::string line;
    std::getline(std::ifstream(reply), line);
    if (line.starts_with(R"({"error")")) throw std::runtime_error(line);
    return seconds;
  }

  std::mt19937_64 random_{1};
  biwalk::bench::ScratchFolder folder_;
  std::string rows_ = folder_ / "rows.txt";
  std::string request_ = folder_ / "request.json";
};

}  // namespace

int main(int argc, char** argv) {
  const double scale = argc == 2 ? std::strtod(argv[1], nullptr) : 1;
  if (argc > 2 || !(scale >= 0.001 && scale <= 1)) {
    std::fprintf(stderr, "usage: bench_large_edits [SCALE], from 0.001 to 1\n");
    return 2;
  }
  try {
    Benchmark benchmark;
    benchmark.edit(static_cast<uint64_t>(kEdits * scale));
    benchmark.remove_hub(static_cast<uint64_t>(kHubEdges * scale));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
