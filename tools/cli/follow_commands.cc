#include "tools/cli/commands.h"
#include "tools/cli/serve_command.h"

namespace biwalk::cli {
namespace {

Flag postgres_flag() {
  return {"postgres", "CONNINFO", "A libpq connection string or URI (required)"};
}

}  // namespace

std::vector<Command> follow_commands(int (*run_follow)(const Arguments&),
                                     int (*run_unfollow)(const Arguments&)) {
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
      {"allow-unlimited-log", "",
       "Make a slot even if a stopped follower can fill the server's disk"},
      {"max-lag-ms", "N",
       "/ready fails when the graph is further behind (default " +
           std::to_string(static_cast<uint64_t>(server::Options().max_lag_ms)) + ")"},
  };
  for (Flag& flag : server_flags()) flags.push_back(std::move(flag));
  return {
      {"follow", "Serve a graph that follows a PostgreSQL table",
       "STORE --postgres CONNINFO --table TABLE --source COL --target COL", 1, 1, std::move(flags),
       "Creates the store if need be, and prints its URL once it listens. Keep a password in\n"
       "~/.pgpass or PGPASSWORD, out of your shell's history.\n\n"
       "The store has a replication slot, for which PostgreSQL keeps its log until the follower\n"
       "is back. Before you give a store up, run `biwalk unfollow`.\n\n"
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
