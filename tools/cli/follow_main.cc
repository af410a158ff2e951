// The program biwalk-follow, which `biwalk follow` and `biwalk unfollow` turn into.
#include <algorithm>
#include <span>

#include "plugin/postgres/follower/follower.h"
#include "storage/text.h"
#include "tools/cli/output.h"
#include "tools/cli/program.h"
#include "tools/cli/progress_line.h"
#include "tools/cli/serve_command.h"

namespace biwalk::cli {
namespace {

constexpr std::chrono::seconds kLogProgressEvery{10};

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
  postgres::FollowOptions follow;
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
  follow.allows_unlimited_log = arguments.has("allow-unlimited-log");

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
  options.follow = [&] {
    return std::make_unique<postgres::Follower>(options.store_path, options.open, follow);
  };
  server::serve(options, [](const std::string& url) { print(url + "\n"); });
  return kSuccess;
}

int run_unfollow(const Arguments& arguments) {
  const std::optional<std::string> table =
      postgres::unfollow(arguments.operands()[0], required_text(arguments, "postgres"));
  print(table ? "The store no longer follows " + printable(*table) +
                    ", and has no replication slot.\n"
              : "The store has no replication slot, and no copy of its table either. You can "
                "delete it.\n");
  return kSuccess;
}

// Every user can read a command line, and a connection string may hold a password.
void hide_connection_string(std::span<char*> words) {
  constexpr std::string_view kJoined = "--postgres=";
  bool is_value = false;
  for (char* const word : words) {
    const std::string_view text = word;
    if (is_value || text.starts_with(kJoined)) {
      std::fill(word + (is_value ? 0 : kJoined.size()), word + text.size(), 'x');
    }
    is_value = text == "--postgres";
  }
}

}  // namespace
}  // namespace biwalk::cli

int main(int argc, char** argv) {
  using namespace biwalk::cli;
  std::vector<std::string> words(argv + 1, argv + argc);
  hide_connection_string({argv, argv + argc});
  return run_program(follow_commands(run_follow, run_unfollow), std::move(words));
}
