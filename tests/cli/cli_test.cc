// The built program, run as a user runs it.
#include <fcntl.h>
#include <gtest/gtest.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <sstream>

#include "plugin/protocol/ops.h"
#include "tests/cli/process.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using Words = std::vector<std::string>;

#define EXPECT_HAS(text, part) EXPECT_PRED_FORMAT2(testing::IsSubstring, part, text)

Words biwalk(Words words) {
  words.insert(words.begin(), BIWALK_PROGRAM);
  return words;
}

Finished run(const Words& words, const std::string& input = "") {
  Process process(biwalk(words));
  if (!input.empty()) process.send(input);
  return process.finish();
}

std::string output_of(const Words& words, const std::string& input = "") {
  const Finished finished = run(words, input);
  EXPECT_EQ(finished.status, 0);
  EXPECT_EQ(finished.err, "");
  return finished.out;
}

// The words of a table's line, counted from 0.
Words line_of(const std::string& table, int number) {
  std::istringstream lines(table);
  std::string line;
  for (int i = 0; i <= number; ++i) std::getline(lines, line);
  std::istringstream words(line);
  return {std::istream_iterator<std::string>(words), {}};
}

// More than a pipe holds, so that the reader has begun by the time it is sent.
std::string many_rows() {
  std::string rows;
  for (int i = 0; i < 20000; ++i) rows += std::to_string(i) + " 7\n";
  return rows;
}

class CommandLine : public testing::Test {
 protected:
  void SetUp() override {
    output_of({"import", store_, "-"},
              "source,target,weight,type\na,b,1,x\na,c,2,y\nb,a,1,x\nc,a,1,x\n");
  }

  std::ptrdiff_t entries() const {
    return std::distance(std::filesystem::directory_iterator(folder_.path()), {});
  }

  ScratchFolder folder_;
  std::string store_ = folder_ / "store";
  std::string other_ = folder_ / "other";
};

TEST(Help, CoversEveryCommandAndRequestField) {
  EXPECT_HAS(output_of({"--version"}), "biwalk 0.");
  const std::string overview = output_of({"--help"});
  for (const std::string command :
       {"import", "create", "score", "top", "vector", "cluster", "explain", "conductance", "info",
        "call", "serve", "export", "backup", "compact", "check"}) {
    EXPECT_HAS(overview, "\n  " + command + " ");
    const std::string help = output_of({command, "--help"});
    EXPECT_HAS(help, "Usage: biwalk " + command + " STORE");
    const protocol::Op* op = protocol::find_op(command);
    if (op == nullptr) continue;
    for (const protocol::Field& field : op->fields) {
      if (field.name.starts_with("source") || field.name.starts_with("target")) continue;
      EXPECT_HAS(help, std::string(field.help));
    }
  }
}

TEST_F(CommandLine, ReplacesAGraphAndCompactsItAway) {
  const std::string rows = "source,target\nx,y\n";
  EXPECT_HAS(output_of({"import", store_, "-", "--replace", "--dry-run"}, rows), "Would replace");
  EXPECT_EQ(run({"import", store_, "-", "--replace"}, "source,target,weight\nx,y,-1\n").status, 1);
  EXPECT_HAS(output_of({"check", store_}), "version 1, 3 nodes, 4 edges");
  EXPECT_HAS(output_of({"import", store_, "-", "--replace"}, rows), "Replaced");
  EXPECT_HAS(output_of({"compact", store_, "--json"}), R"({"version":2,"bytes_before":)");
  EXPECT_HAS(output_of({"check", store_}), "version 2, 2 nodes, 1 edge");
  EXPECT_HAS(output_of({"import", other_, "-", "--replace"}, rows), "Created");
}

TEST_F(CommandLine, SplitsTheScoreOfASetBySource) {
  const std::string table = output_of({"explain", store_, "a", "b", "c", "--by", "source",
                                       "--measure", "transition", "--steps", "1"});
  EXPECT_EQ(line_of(table, 3), Words({"adds", "share", "source"}));
  EXPECT_EQ(line_of(table, 4), Words({"0.333333", "100%", "a"}));
}

TEST_F(CommandLine, WrongUsageIsStatus2) {
  const std::pair<Words, std::string> mistakes[] = {
      {{}, "Usage"},
      {{"scroe"}, "did you mean score?"},
      {{"score", store_, "a"}, "TARGET"},
      {{"info", store_, "more"}, "unexpected 'more'"},
      {{"score", store_, "a", "b", "--alpha", "1"}, "--damping"},
      {{"score", store_, "a", "b", "--eps", "1"}, "did you mean --epsilon?"},
      {{"score", store_, "a", "b", "--damping", "high"}, "a number"},
      {{"score", store_, "a", "b", "--measure", "warmth"}, "heat"},
      {{"score", store_, "a", "b", "--seed"}, "needs a value"},
      {{"score", store_, "a", "-5"}, "put --"},
      {{"score", store_, "a", "\xFF"}, "UTF-8"},
      {{"top", store_, "--from", "a", "--to", "b"}, "together"},
      {{"top", store_, "--from-file", "-", "--to", "b"}, "together"},
      {{"cluster", store_}, "NODE"},
      {{"conductance", store_}, "--steps"},
      {{"call", store_, "--threads", "0"}, "from 1"},
      {{"import", other_, "-", "--weight", "3", "--unweighted"}, "together"}};
  for (const auto& [words, cause] : mistakes) {
    const Finished finished = run(words);
    EXPECT_EQ(finished.status, 2) << cause;
    EXPECT_EQ(finished.out, "");
    EXPECT_HAS(finished.err, cause);
  }
}

TEST_F(CommandLine, AFailureIsStatus1AndMakesNoStore) {
  for (const Words& words : {Words{"info", other_},
                             {"call", other_},
                             {"check", other_},
                             {"export", other_},
                             {"serve", other_, "--listen", "127.0.0.1:0"},
                             {"create", store_},
                             {"import", other_, folder_ / "missing"},
                             {"score", store_, "a", "nobody"}}) {
    const Finished finished = run(words);
    EXPECT_EQ(finished.status, 1) << words[0];
    EXPECT_EQ(finished.out, "");
    EXPECT_HAS(finished.err, "biwalk: ");
  }
  EXPECT_HAS(run({"import", other_, "-"}, "a,b,1\nb,c,-1\n").err, "standard input:2: ");
  EXPECT_HAS(run({"score", store_, "a", "nobody", "--json"}).out, "unknown_node");
  EXPECT_EQ(entries(), 1);
}

TEST_F(CommandLine, PrintedIntervalsAreRoundedOutward) {
  const std::string table = output_of({"score", store_, "a", "b", "c", "--measure=transition",
                                       "--steps", "1", "--method", "exact"});
  EXPECT_EQ(line_of(table, 0), (Words{"source", "target", "value", "lower", "upper"}));
  EXPECT_EQ(line_of(table, 1), (Words{"a", "b", "0.333333", "0.333333", "0.333334"}));
  EXPECT_EQ(line_of(table, 2), (Words{"a", "c", "0.666667", "0.666666", "0.666667"}));
}

TEST_F(CommandLine, FlagsBecomeRequestFields) {
  const auto value = [&](Words flags) {
    flags.insert(flags.begin(), {"score", store_, "a", "b", "--method", "exact"});
    return line_of(output_of(flags), 1).at(2);
  };
  EXPECT_EQ(value({"--measure", "diffusion", "--weights", "0,0.5", "--types", "x"}), "0.5");
  EXPECT_EQ(value({"--measure", "transition", "--steps", "1", "--path", R"(["^x"])"}), "0.5");
  EXPECT_EQ(value({"--fields", R"({"measure": "hit", "steps": 3})"}), "0.555556");
  EXPECT_HAS(
      output_of({"score", store_, "a", "b", "--measure", "hit", "--steps", "2", "--by-step"}),
      "step 2");
  EXPECT_HAS(output_of({"score", store_, "a", "b", "--measure", "stationary", "--steps", "4"}),
             "halfway");
  EXPECT_EQ(
      line_of(output_of({"top", store_, "--from", "a", "--exclude", "self", "-k", "1"}), 1).at(1),
      "c");
  EXPECT_EQ(line_of(output_of({"top", store_, "--to", "b", "--to", "c"}), 0).at(1), "source");
  EXPECT_HAS(output_of({"explain", store_, "b", "c"}), "b > a > c\n");
  EXPECT_EQ(line_of(output_of({"conductance", store_, "b", "--steps", "30"}), 1).at(1), "no");
  EXPECT_HAS(output_of({"conductance", store_, "b", "--steps", "30"}), "connected component, of 3");
  EXPECT_HAS(output_of({"info", store_}), "edges     4\ntype      x\n");
}

TEST_F(CommandLine, VectorAndClusterPrintTheirNodes) {
  const std::string table =
      output_of({"vector", store_, "--from", "a", "--measure", "transition", "--steps", "1"});
  EXPECT_TRUE(table.starts_with("node\tvalue\nc\t0.666667\nb\t0.333333\n(transition, within "))
      << table;
  output_of({"import", store_, "-"}, "source,target\np,q\n");
  EXPECT_HAS(output_of({"cluster", store_, "q", "p"}), "p\nq\n2 nodes, conductance 0:");
  EXPECT_HAS(run({"vector", store_, "--from", "a", "--max-work", "0"}).err, "not converged");
}

TEST_F(CommandLine, AnEmptyRankingLeadsToOneThatWorks) {
  Words top = {"top", store_, "--from", "item", "--exclude", "self"};
  Process adding(biwalk({"import", store_, "-"}));
  adding.send("source,target\na,item");
  ASSERT_EQ(adding.finish().status, 0);
  EXPECT_HAS(run(top).err, "--direction both");
  top.insert(top.end(), {"--direction", "both"});
  EXPECT_HAS(run(top).out, "rank");
  EXPECT_EQ(run(top).err, "");
}

TEST_F(CommandLine, RankingsOfAFileStreamOutAndCountThroughItsBatches) {
  const Words top = {"top", store_, "--measure", "transition", "--steps", "1", "-k", "1"};
  const auto with = [&](const Words& more) {
    Words words = top;
    words.insert(words.end(), more.begin(), more.end());
    return words;
  };
  std::string names;
  for (int i = 0; i < 300; ++i) names += "a\n";
  Process streaming(biwalk(with({"--from-file", "-", "--json"})));
  streaming.send(names);
  EXPECT_HAS(streaming.read_line(), R"("query":0})");  // while the input is still open
  streaming.send("b");
  const std::string rest = streaming.finish().out;
  EXPECT_HAS(rest, R"("query":300}])");
  EXPECT_HAS(rest, R"({"source":"b","target":"a",)");

  const std::string odd =
      "\xEF\xBB\xBF"
      "b\r\n\nnobody\nc\n";
  const std::string table = output_of(with({"--to-file", "-", "--unknown", "ignore"}), odd);
  EXPECT_EQ(line_of(table, 0), (Words{"target", "rank", "source", "value", "lower", "upper"}));
  EXPECT_HAS(table, "\nb\t1\ta\t0.333333\t");
  EXPECT_HAS(table, "\nc\t1\ta\t0.666667\t");
  const Finished refused = run(with({"--to-file", "-"}), odd);
  EXPECT_EQ(refused.status, 1);
  EXPECT_HAS(refused.err, "standard input, line 3: no node named 'nobody'");
  EXPECT_HAS(run(with({"--from-file", folder_ / "missing"})).err, "missing: ");
}

TEST_F(CommandLine, RefusingALargeRequestTakesLittleMoreMemoryThanItsText) {
  constexpr size_t kSize = size_t{15} << 20;
  const std::pair<std::string, std::string> fillings[] = {
      {"", " "},  {"[1,", "\t"}, {"[\"", "a"},       {"[", "7"},
      {"", "[ "}, {"[", "1,"},   {"[", "[false] ,"}, {"[", "null" + std::string(999, ' ') + ","}};
  for (auto [request, filling] : fillings) {
    Process call(biwalk({"call", store_}));
    call.send("{}\n");
    call.read_line();
    const size_t before = call.peak_memory();
    while (request.size() < kSize) request += filling;
    call.send(request + "x\n");
    EXPECT_HAS(call.read_line(), "error");
    EXPECT_LT(call.peak_memory() - before, 3 * kSize) << request.substr(0, 20);
  }
}

TEST_F(CommandLine, NamesCannotSteerTheTerminal) {
  const std::string name = "\x1B[2J\n\u009B\u202E";
  output_of({"import", store_, "-"}, "source,target\n-5,\"" + name + "\"\n");
  EXPECT_HAS(output_of({"score", store_, "--", "-5", name}), R"(\x1b[2J\n\u009b\u202e)");
  EXPECT_HAS(run({"import", store_, "-"}, "a,b,1\na,b,\x1B[2J\n").err, R"('\x1b[2J')");
}

TEST_F(CommandLine, CallAnswersEachLineAtOnceAndGoesOnAfterErrors) {
  Process call(biwalk({"call", store_}));
  const auto ask = [&](const std::string& request) {
    call.send(request + "\n");
    return call.read_line();
  };
  EXPECT_HAS(ask("{"), "bad_request");
  EXPECT_HAS(ask(""), "bad_request");
  EXPECT_HAS(ask(std::string((size_t{65} << 20), ' ')), "too_large");
  EXPECT_HAS(ask(R"({"op": "update", "edits": [{"do": "add_node", "node": "d"}]})"
                 "\r"),
             "version");
  call.send(R"({"op": "nodes", "prefix": "d"})");
  const Finished finished = call.finish();
  EXPECT_HAS(finished.out, R"(["d"])");
  EXPECT_EQ(finished.status, 0);
}

TEST_F(CommandLine, ADryRunShowsHowAFileWouldBeRead) {
  const std::string shown = output_of(
      {"import", other_, "-", "--dry-run", "--source-prefix", "u:", "--target-prefix", "f:"},
      "user::film::weight\n1::1::4\n");
  EXPECT_HAS(shown, "separated by '::'\n  source: 'user', target: 'film', weight: 'weight'\n");
  EXPECT_HAS(shown, "import with --undirected");
  EXPECT_EQ(line_of(shown, 5), (Words{"u:1", "f:1", "4"}));
  EXPECT_EQ(entries(), 1);
}

TEST_F(CommandLine, AnInterruptedImportLeavesNoTrace) {
  const std::string before = output_of({"export", store_});
  for (const std::string& store : {store_, other_}) {
    Process import(biwalk({"import", store, "-"}));
    import.send(many_rows() + many_rows() + many_rows());
    import.signal(SIGINT);
    const Finished finished = import.wait();
    EXPECT_EQ(finished.status, 128 + SIGINT);
    EXPECT_HAS(finished.err, "interrupted");
  }
  EXPECT_EQ(output_of({"export", store_}), before);
  EXPECT_EQ(entries(), 1);
}

TEST_F(CommandLine, ProgressShowsOnATerminal) {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
  ASSERT_TRUE(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
  Process import(biwalk({"import", other_, "-", "--json"}), "", ptsname(terminal));
  import.send("a,b\n");
  pollfd waiting = {terminal, POLLIN, 0};
  ASSERT_EQ(poll(&waiting, 1, 60000), 1);
  std::array<char, 256> shown = {};
  EXPECT_GT(read(terminal, shown.data(), shown.size() - 1), 0);
  EXPECT_HAS(shown.data(), "Reading");
  EXPECT_HAS(import.finish().out, R"("created":true,"directed":true,"nodes":2,"edges":1,)");
  close(terminal);
}

TEST_F(CommandLine, LostOutputIsNoticed) {
  for (const char* command : {"export", "info"}) {
    const Finished full = Process(biwalk({command, store_}), "/dev/full").finish();
    EXPECT_EQ(full.status, 1);
    EXPECT_HAS(full.err, "No space left");
  }
  Process import(biwalk({"import", store_, "-"}), "/dev/full");
  import.send(many_rows());
  const Finished imported = import.finish();
  EXPECT_EQ(imported.status, 0);
  EXPECT_HAS(imported.err, "the import is done");

  Process cut(biwalk({"export", store_}));
  cut.close_output();
  const Finished finished = cut.finish();
  EXPECT_EQ(finished.status, 1);
  EXPECT_EQ(finished.err, "");
}

TEST_F(CommandLine, BackupAndExportCopyTheGraph) {
  const std::string file = folder_ / "edges.csv";
  const std::string copy = folder_ / "copy";
  output_of({"backup", store_, copy});
  EXPECT_HAS(output_of({"check", copy}), "3 nodes, 4 edges");
  output_of({"export", copy, file});
  output_of({"create", other_});
  output_of({"import", other_, file});
  EXPECT_EQ(output_of({"export", other_}), output_of({"export", store_}));
  EXPECT_EQ(run({"backup", store_, copy}).status, 1);
}

TEST_F(CommandLine, CopiesAreAsPrivateAsTheStore) {
  const std::string script = R"(
    set -e; umask 022; cd "$1"; chmod 755 .; chmod -R go= store
    touch older linked; ln -s linked link; ln -s new dangling
    for file in fresh older link dangling; do "$0" export store $file; done
    "$0" export store > redirected
    "$0" export store /dev/fd/3 3> described
    "$0" backup store backup > /dev/null
    "$0" import imported fresh > /dev/null
    for file in older linked new redirected described; do cmp fresh $file; done
    test -L link; test -L dangling
    find . -mindepth 1 ! -type l -perm /077)";
  const Finished finished = Process({"sh", "-c", script, BIWALK_PROGRAM, folder_.path()}).finish();
  EXPECT_EQ(finished.status, 0) << finished.err;
  EXPECT_EQ(finished.out, "");
}

TEST_F(CommandLine, AStoppedCopyLeavesNothingAndSparesAnOlderFile) {
  std::string rows = "source,target\n";
  for (int i = 0; i < 200000; ++i) rows += std::to_string(i) + ",7\n";
  output_of({"import", store_, "-"}, rows);
  const std::string whole = output_of({"export", store_});
  const std::string older = folder_ / "older";
  const std::string link = folder_ / "link";
  std::filesystem::create_symlink(older, link);
  const std::pair<Words, int> stops[] = {{{"backup", store_, other_}, SIGINT},
                                         {{"backup", store_, other_}, SIGTERM},
                                         {{"backup", store_, other_}, SIGHUP},
                                         {{"export", store_, older}, SIGKILL},
                                         {{"export", store_, link}, SIGKILL}};
  for (const auto& [words, signal] : stops) {
    std::ofstream(older) << "older";
    Process copy(biwalk(words));
    copy.await_file_in(folder_.path(), store_);
    copy.signal(signal);
    copy.wait();
    // On a busy machine the copy may be whole before the signal comes.
    if (std::filesystem::exists(other_)) {
      EXPECT_TRUE(output_of({"export", other_}) == whole);
      std::filesystem::remove_all(other_);
    }
    const size_t size = std::filesystem::file_size(older);
    EXPECT_TRUE(size == 5 || size == whole.size()) << size;
    EXPECT_EQ(entries(), 3) << words[0] << " " << signal;
  }
}

TEST_F(CommandLine, AnExportHarmsNeitherItsStoreNorALog) {
  EXPECT_EQ(run({"export", store_, store_ + "/CURRENT"}).status, 2);
  const std::string script = R"(echo log > "$2"; "$0" export "$1" /dev/stdout >> "$2"; cat "$2")";
  EXPECT_EQ(Process({"sh", "-c", script, BIWALK_PROGRAM, store_, other_}).finish().out,
            "log\n" + output_of({"export", store_}));
}

TEST_F(CommandLine, NoTableHasAFormulaAndEachSaysSo) {
  output_of({"import", store_, "-"}, "source,target\nx,=1\nx,-5\nx,\"\"\"@a\"\n");
  const Finished guarded = run({"export", store_});
  EXPECT_HAS(guarded.out, "\nx,'=1,1,\n");
  EXPECT_HAS(guarded.out, "\nx,-5,1,\n");
  EXPECT_HAS(guarded.err, "guarded 2 names ");
  output_of({"import", other_, "-"}, guarded.out);
  EXPECT_HAS(output_of({"export", other_, "--raw"}), "\nx,=1,1,\n");

  for (const Finished& table :
       {run({"vector", store_, "--from", "x"}), run({"top", store_, "--from-file", "-"}, "x\n")}) {
    EXPECT_HAS(table.out, "'=1\t");
    EXPECT_HAS(table.out, "'\"@a\t");
    EXPECT_EQ(table.out.find("'-5"), std::string::npos);
    EXPECT_HAS(table.err, "--json");
  }
}

// Plain Monte Carlo cannot reach this accuracy.
TEST_F(CommandLine, AQueryWithoutALimitStopsOnCtrlCOrWithoutItsReader) {
  const std::string endless =
      R"({"op":"score","source":"a","target":"b","method":"walks","epsilon":1e-6,"delta":1e-12})";
  for (const bool interrupts : {true, false}) {
    Process call(biwalk({"call", store_}));
    call.send("{}\n" + endless + "\n");
    call.read_line();
    interrupts ? call.signal(SIGINT) : call.close_output();
    EXPECT_EQ(call.wait().status, interrupts ? 128 + SIGINT : 1);
  }
}

TEST_F(CommandLine, ServePrintsItsAddressAndStopsOnASignal) {
  Process serve(biwalk({"serve", store_, "--listen", "127.0.0.1:0", "--queue", "4"}));
  EXPECT_HAS(serve.read_line(), "http://127.0.0.1:");
  serve.signal(SIGTERM);
  EXPECT_EQ(serve.wait().status, 0);
}

TEST_F(CommandLine, TheDemoRuns) {
  const std::string program = std::string("BIWALK=") + BIWALK_PROGRAM;
  const Finished shop = Process({"env", program, BIWALK_DEMO}).finish();
  EXPECT_EQ(shop.status, 0) << shop.err;
  EXPECT_HAS(shop.out, "Alice > Coffee beans > Chloe > Coffee grinder");
  EXPECT_HAS(shop.out, "Sleeping bag");

  const std::string file = folder_ / "odd names.csv";
  std::ofstream(file) << "source,target\n-a b,it's *\nit's *,$c\n";
  const Finished own = Process({"env", program, BIWALK_DEMO, file, "--undirected"}).finish();
  EXPECT_EQ(own.status, 0) << own.err;
  EXPECT_HAS(own.out, "ask again");
}

}  // namespace
}  // namespace biwalk::tests
