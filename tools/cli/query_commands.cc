// The commands that turn their arguments into one request. Their flags come from the protocol's
// table of fields.
#include <algorithm>
#include <nlohmann/json.hpp>

#include "plugin/import/io/text.h"
#include "plugin/protocol/ops.h"
#include "plugin/protocol/ops/cluster.h"
#include "plugin/protocol/ops/conductance.h"
#include "plugin/protocol/ops/explain.h"
#include "plugin/protocol/ops/info.h"
#include "plugin/protocol/ops/score.h"
#include "plugin/protocol/ops/top.h"
#include "plugin/protocol/ops/vector.h"
#include "tools/cli/commands.h"
#include "tools/cli/output.h"
#include "tools/cli/progress_line.h"
#include "tools/cli/ranking_jobs.h"
#include "tools/cli/replies.h"

namespace biwalk::cli {
namespace {

using Json = nlohmann::json;
using protocol::Schema;

bool is_list(const Schema& field) {
  return field.type == "array";
}

// Sources and targets are operands, or --from and --to.
std::vector<Schema> fields_with_flags(std::string_view op) {
  std::vector<Schema> fields = protocol::schema_of(protocol::find_op(op)->fields).members;
  std::erase_if(fields, [](const Schema& field) {
    return (is_list(field) ? field.entry.front() : field).title == "Nodes";
  });
  return fields;
}

std::string flag_name(const Schema& field) {
  std::string name(field.key);
  std::replace(name.begin(), name.end(), '_', '-');
  return name;
}

std::string choices_of(const Schema& field) {
  return import::join(std::vector<std::string>(field.choices.begin(), field.choices.end()));
}

Flag flag_for(const Schema& field) {
  Flag flag = {flag_name(field), "TEXT", std::string(field.help), is_list(field)};
  if (field.type == "boolean") flag.value = "";
  if (field.type == "integer") flag.value = "N";
  if (field.type == "number") flag.value = "X";
  if (is_list(field)) flag.value = is_list(field.entry.front()) ? "JSON" : "A,B";
  if (field.required) flag.help += " (required)";
  if (!field.default_json.empty() && field.type != "boolean") {
    flag.help += " (default " + field.default_json + ")";
    std::erase(flag.help, '"');
  }
  if (!field.choices.empty()) {
    flag.value = "NAME";
    flag.help += "\nOne of " + choices_of(field);
  }
  return flag;
}

std::vector<Flag> query_flags(std::string_view op, std::vector<Flag> flags = {}) {
  for (const Schema& field : fields_with_flags(op)) flags.push_back(flag_for(field));
  flags.push_back({"fields", "JSON", "An object of request fields, which replace the others"});
  flags.push_back(json_flag());
  return with_resource_flags(std::move(flags));
}

Json parse_json(const std::string& flag, const std::string& text) {
  const auto limit_depth = [&](int depth, Json::parse_event_t, const Json&) {
    if (depth > 32) throw UsageError("--" + flag + " is nested too deeply");
    return true;
  };
  Json value = Json::parse(text, limit_depth, false);
  if (value.is_discarded()) throw UsageError("--" + flag + " is not JSON: " + import::cite(text));
  return value;
}

// Items between commas or, for names that hold commas, a JSON array.
Json list_value(const Schema& field, std::span<const std::string> texts) {
  Json items = Json::array();
  for (const std::string& text : texts) {
    if (text.starts_with('[')) {
      for (const Json& item : parse_json(flag_name(field), text)) items.push_back(item);
      continue;
    }
    for (size_t start = 0; start <= text.size();) {
      const std::string item = text.substr(start, text.find(',', start) - start);
      start += item.size() + 1;
      items.push_back(field.entry.front().type == "number"
                          ? Json(parse_finite(flag_name(field), item))
                          : Json(item));
    }
  }
  return items;
}

Json field_value(const Schema& field, const Arguments& arguments) {
  const std::string flag = flag_name(field);
  const std::string& text = arguments.all(flag).back();
  if (field.type == "boolean") return true;
  if (field.type == "integer") return arguments.integer(flag).value_or(0);
  if (field.type == "number") return parse_finite(flag, text);
  if (is_list(field)) return list_value(field, arguments.all(flag));
  if (!field.choices.empty() && std::count(field.choices.begin(), field.choices.end(), text) == 0) {
    throw UsageError("--" + flag + " takes one of " + choices_of(field) + ", not " +
                     import::cite(text));
  }
  return text;
}

// Completes `request` from the flags.
std::string request_text(std::string_view op, Json request, const Arguments& arguments) {
  const Json given = parse_json("fields", arguments.text("fields").value_or("{}"));
  if (!given.is_object() || given.contains("op")) {
    throw UsageError("--fields takes a JSON object without 'op'");
  }
  for (const Schema& field : fields_with_flags(op)) {
    if (arguments.has(flag_name(field))) {
      request[std::string(field.key)] = field_value(field, arguments);
    } else if (field.required && !given.contains(field.key)) {
      throw UsageError(std::string(op) + " needs --" + flag_name(field));
    }
  }
  if (given.contains("sources")) request.erase("source");
  if (given.contains("target")) request.erase("targets");
  if (given.contains("targets")) request.erase("target");
  request.update(given);
  try {
    return request.dump();
  } catch (const Json::type_error&) {
    throw UsageError("names must be UTF-8");
  }
}

// Prints what `request` gets, and returns whether that converged.
template <class Op>
bool print_answer(const storage::Snapshot& snapshot, const typename Op::Request& request,
                  const query::Resources& resources, const Arguments& arguments) {
  if constexpr (std::is_same_v<Op, protocol::TopOp>) {
    if (protocol::is_paged(request)) return print_pages(snapshot, request, resources, arguments);
  }
  const auto reply = [&] {
    ProgressLine progress;
    query::Resources watched = resources;
    watched.on_sweeps = [&](double sweeps) {
      const auto whole = static_cast<uint64_t>(sweeps);
      progress.show("Reading the whole graph:", whole, "sweep",
                    sweeps - static_cast<double>(whole));
    };
    return protocol::ask<Op>(snapshot, request, watched);
  }();
  if (arguments.has("json")) {
    print_json(reply);
  } else if constexpr (protocol::Query<typename Op::Request>) {
    if constexpr (std::is_same_v<Op, protocol::VectorOp>) {
      print_vector(reply);
    } else {
      print(format_reply(request, reply));
    }
    print(format_footer(request, reply));
  } else {
    print(format_reply(reply));
  }
  if constexpr (std::is_same_v<Op, protocol::TopOp>) {
    complain_of_short_rankings(reply);
    complain_of_one_way_walks(request, reply, snapshot.summary().directed);
  }
  if constexpr (protocol::Query<typename Op::Request>) return reply.report.converged;
  return true;
}

// It stops where it was told to, and need not converge.
bool may_stay_rough(const auto& request) {
  if constexpr (requires { request.accuracy; }) {
    const Accuracy& accuracy = request.accuracy;
    return query::is_plain_push(accuracy) && accuracy.timeout_ms == kNoTimeout &&
           !accuracy.max_work;
  }
  return false;
}

std::string advice_on_limits(std::string_view op) {
  const std::string raise = "; raise --timeout-ms or --max-work";
  if (op == "cluster") return "the figures are exact, but a better set may exist" + raise;
  if (op == "vector") {
    return "the bound holds, but is above the tolerance" + raise + ", or --tolerance";
  }
  return "the intervals hold, but are wider than was asked for" + raise +
         ", or allow more error with --epsilon or --delta";
}

// `operands` are the fields that have no flags.
template <class Op, class Print = decltype(&print_answer<Op>)>
int answer(const Arguments& arguments, Json operands = Json::object(),
           Print print_replies = print_answer<Op>) {
  const std::string text = request_text(Op::kName, std::move(operands), arguments);
  const protocol::Context context = query_context(arguments);
  storage::OpenOptions options = open_options(arguments);
  options.read_only = true;
  const auto store = storage::Store::open(arguments.operands()[0], options);
  const auto fail = [&] {
    const Error error = protocol::current_error();
    if (arguments.has("json")) print_line(protocol::error_reply(error).json);
    complain(error.what());
    return kFailure;
  };
  try {
    const auto request = protocol::read_request<Op>(protocol::JsonDocument(text).root());
    const storage::Snapshot snapshot = protocol::await_snapshot(store, protocol::wait_of(request));
    if (!print_replies(snapshot, request, context.resources, arguments) &&
        !may_stay_rough(request)) {
      complain("not converged: " + advice_on_limits(Op::kName));
    }
  } catch (const Error&) {
    return fail();
  } catch (const std::bad_alloc&) {
    return fail();
  }
  return kSuccess;
}

// One name, or a set in which all weigh the same.
Json nodes_value(std::span<const std::string> names) {
  if (names.size() == 1) return names.front();
  Json set;
  for (const std::string& name : names) set[name] = 1;
  return set;
}

std::vector<Flag> anchor_flags(std::vector<Flag> more = {}) {
  more.insert(more.begin(), {{"from", "NODE", "Rank its targets; repeat it for a set", true},
                             {"to", "NODE", "Rank its sources; repeat it for a set", true}});
  return more;
}

Json anchor_operands(const Arguments& arguments) {
  arguments.forbid_together("from", "to");
  if (arguments.has("from")) return {{"source", nodes_value(arguments.all("from"))}};
  if (arguments.has("to")) return {{"target", nodes_value(arguments.all("to"))}};
  return Json::object();
}

int run_score(const Arguments& arguments) {
  const std::vector<std::string>& operands = arguments.operands();
  Json request = Json::object();
  if (operands.size() < 3 && !arguments.has("fields")) {
    throw UsageError("score needs STORE SOURCE TARGET...");
  }
  if (operands.size() > 1) request["source"] = operands[1];
  for (size_t i = 2; i < operands.size(); ++i) request["targets"].push_back(operands[i]);
  return answer<protocol::ScoreOp>(arguments, std::move(request));
}

int run_top(const Arguments& arguments) {
  if (!arguments.has("from-file") && !arguments.has("to-file")) {
    return answer<protocol::TopOp>(arguments, anchor_operands(arguments));
  }
  for (const char* other : {"from", "to", "to-file"}) arguments.forbid_together("from-file", other);
  for (const char* other : {"from", "to"}) arguments.forbid_together("to-file", other);
  return answer<protocol::TopOp>(arguments, Json::object(), print_rankings_of_file);
}

int run_vector(const Arguments& arguments) {
  return answer<protocol::VectorOp>(arguments, anchor_operands(arguments));
}

int run_cluster(const Arguments& arguments) {
  const auto seeds = std::span(arguments.operands()).subspan(1);
  if (seeds.empty() && !arguments.has("fields")) throw UsageError("cluster needs STORE NODE...");
  Json request = Json::object();
  if (!seeds.empty()) request["source"] = nodes_value(seeds);
  return answer<protocol::ClusterOp>(arguments, std::move(request));
}

int run_explain(const Arguments& arguments) {
  const std::vector<std::string>& operands = arguments.operands();
  const Json source = nodes_value(std::span(operands).subspan(1, operands.size() - 2));
  return answer<protocol::ExplainOp>(arguments, {{"source", source}, {"target", operands.back()}});
}

int run_conductance(const Arguments& arguments) {
  const std::vector<std::string>& operands = arguments.operands();
  if (operands.size() > 1 && arguments.has("nodes")) {
    throw UsageError("name the nodes after the store or with --nodes, not both");
  }
  Json request = Json::object();
  for (size_t i = 1; i < operands.size(); ++i) request["nodes"].push_back(operands[i]);
  return answer<protocol::ConductanceOp>(arguments, std::move(request));
}

int run_info(const Arguments& arguments) {
  return answer<protocol::InfoOp>(arguments);
}

}  // namespace

std::vector<Command> query_commands() {
  return {
      {"score", "Score how close targets are to a source", "STORE SOURCE TARGET...", 1, kAnyNumber,
       query_flags("score"),
       "For example:\n"
       "  biwalk score shop.biwalk Alice Tent Kettle --measure heat --direction both\n"
       "  biwalk score shop.biwalk --fields '{\"source\": {\"Alice\": 3, \"Ben\": 1}, "
       "\"target\": \"Tent\"}'\n",
       run_score},
      {"top", "Rank the nodes that are closest to a node, or the most central ones",
       "STORE [--from NODE | --to NODE | --each-source PREFIX | --from-file FILE]", 1, 1,
       query_flags("top",
                   anchor_flags({{"from-file", "FILE", "Rank the targets of each name in it"},
                                 {"to-file", "FILE", "Rank the sources of each name in it"}})),
       "With none of these, walks start at every node. A FILE has a name a line, and - is\n"
       "standard input. Its rankings are printed as they finish, and the limits of time and work\n"
       "apply to each batch of names.\n\n"
       "For example:\n"
       "  biwalk top shop.biwalk --from Alice --path bought,^bought --exclude neighbors -k 5\n"
       "  biwalk top shop.biwalk --each-source user: --direction both --degree-power 0.6\n",
       run_top},
      {"vector", "Score every node, with a bound on the total error",
       "STORE [--from NODE | --to NODE]", 1, 1, query_flags("vector", anchor_flags()),
       "With neither --from nor --to, walks start at every node.\n\n"
       "For example:\n  biwalk vector shop.biwalk --from Alice --direction both --json\n",
       run_vector},
      {"cluster", "Find the community around some nodes", "STORE NODE...", 1, kAnyNumber,
       query_flags("cluster"),
       "For example:\n  biwalk cluster friends.biwalk Alice Ben --measure heat --max-size 500\n",
       run_cluster},
      {"explain", "Show what adds most to a score", "STORE SOURCE... TARGET", 3, kAnyNumber,
       query_flags("explain"),
       "Several sources are one set.\n\nFor example:\n"
       "  biwalk explain shop.biwalk Alice 'Coffee grinder' --path bought,^bought --by first_step\n"
       "  biwalk explain trust.biwalk ann bob eve --by source\n",
       run_explain},
      {"conductance", "Find nodes from which walks mix slowly, as behind a bottleneck",
       "STORE [NODE...] --steps N", 1, kAnyNumber, query_flags("conductance"),
       "For example:\n  biwalk conductance friends.biwalk --steps 20 --sample 50\n",
       run_conductance},
      {"info", "Describe a store", "STORE", 1, 1, query_flags("info"), "", run_info},
  };
}

}  // namespace biwalk::cli
