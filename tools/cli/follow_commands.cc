#include "plugin/postgres/follower/follower.h"
#include "storage/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/output.h"
#include "tools/cli/progress_line.h"
#include "tools/cli/serve_command.h"

namespace biwalk::cli {
namespace {

constexpr std::chrono::seconds kLogProgressEvery{10};

Flag postgres_flag() {
  return {"postgres", "CONNINFO", "A libpq connection string or URI (required)"};
}

std::string required_text(const Arguments& arguments, const std::string& flag) {
  if (const auto text = arguments.text(flag)) return *text;
  throw UsageError("--" + flag + " is required");
}

std::string column_name(const Arguments& arguments, const std::string& flag, bool is_required) {
  if (!is_required && !arguments.has(flag)) return "";
  std::string name = required_text(arguments, flag);
  if (name.empty()) throw UsageError("--" + flag + " needs a name");
  return name;
}

int run_follow(const Arguments& arguments) {
  arguments.forbid_together("type", "as-type");
  server::Options options = server_options(arguments);
  if (const auto lag = arguments.integer("max-lag-ms", 1)) {
    options.max_lag_ms = static_cast<double>(*lag);
  }
  postgres::FollowOptions& follow = options.follow.emplace();
  follow.conninfo = required_text(arguments, "postgres");
  follow.table = column_name(arguments, "table", true);
  follow.mapping = {.source = column_name(arguments, "source", true),
                    .target = column_name(arguments, "target", true),
                    .weight = column_name(arguments, "weight", false),
                    .type = column_name(arguments, "type", false),
                    .fixed_type = arguments.text("as-type").value_or(""),
                    .source_prefix = arguments.text("source-prefix").value_or(""),
                    .target_prefix = arguments.text("target-prefix").value_or("")};
  follow.directed = !arguments.has("undirected");

  ProgressLine bar;
  auto logged_at = std::chrono::steady_clock::now();
  follow.log = [&](const std::string& line) {
    bar.erase();
    complain(line);
    logged_at = std::chrono::steady_clock::now();
  };
  follow.progress = [&](std::string_view action, uint64_t rows, std::optional<double> share) {
    bar.show(action, rows, "row", share);
    if (std::chrono::steady_clock::now() < logged_at + kLogProgressEvery) return;
    follow.log(lower_case(action) + " " + format_count(rows, "row"));
  };
  server::serve(options, [](const std::string& url) { print(url + "\n"); });
  return kSuccess;
}

int run_unfollow(const Arguments& arguments) {
  const std::string table =
      postgres::unfollow(arguments.operands()[0], required_text(arguments, "postgres"));
  print("The store no longer follows " + printable(table) + ", and has no replication slot.\n");
  return kSuccess;
}

}  // namespace

std::vector<Command> follow_commands() {
  std::vector<Flag> flags = {
      postgres_flag(),
      {"table", "TABLE", "Its exact name, or SCHEMA.NAME (required)"},
      {"source", "COL", "The column with an edge's source (required)"},
      {"target", "COL", "The column with its target (required)"},
      {"weight", "COL", "The column with its weight (default: each row weighs 1)"},
      {"type", "COL", "The column with its type"},
      {"as-type", "NAME", "The type of every edge"},
      {"source-prefix", "TEXT", "Put this before each source, such as user:"},
      {"target-prefix", "TEXT", "Put this before each target, such as item:"},
      {"undirected", "", "Edges go both ways"},
      {"max-lag-ms", "N",
       "/ready fails when the graph is further behind (default " +
           std::to_string(static_cast<uint64_t>(server::Options().max_lag_ms)) + ")"},
  };
  for (Flag& flag : server_flags()) flags.push_back(std::move(flag));
  return {
      {"follow", "Serve a graph that follows a PostgreSQL table",
       "STORE --postgres CONNINFO --table TABLE --source COL --target COL", 1, 1, std::move(flags),
       "Creates the store if need be, and prints its URL once it listens. Keep a password in\n"
       "~/.pgpass or PGPASSWORD, since other users can see a command line.\n\n"
       "The store has a replication slot, for which PostgreSQL keeps its log until the follower\n"
       "is back. Before you give a store up, run `biwalk unfollow`, or the server's disk fills.\n\n"
       "For example:\n"
       "  biwalk follow orders.biwalk --postgres dbname=shop --table orders --source buyer \\\n"
       "    --target item --source-prefix user: --target-prefix item: --undirected\n",
       run_follow},
      {"unfollow",
       "Drop a follower's replication slot, and make its store an ordinary one",
       "STORE --postgres CONNINFO",
       1,
       1,
       {postgres_flag()},
       "Stop the follower first. The graph stays as it is.\n",
       run_unfollow}};
}

}  // namespace biwalk::cli
