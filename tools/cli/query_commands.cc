// The commands that turn their arguments into one request. Their flags come from the protocol's
// table of fields.
#include <algorithm>
#include <nlohmann/json.hpp>

#include "plugin/protocol/fields.h"
#include "tools/cli/commands.h"
#include "tools/cli/output.h"
#include "tools/cli/replies.h"
#include "tools/import/text.h"

namespace biwalk::cli {
namespace {

using Json = nlohmann::json;
using protocol::Field;
using enum protocol::FieldType;

// Sources and targets are operands, or --from and --to.
bool has_flag(const Field& field) {
  return field.type != kNodes && field.type != kNodesArray;
}

bool is_list(const Field& field) {
  return protocol::json_type(field.type) == "array";
}

std::string flag_name(const Field& field) {
  std::string name(field.name);
  std::replace(name.begin(), name.end(), '_', '-');
  return name;
}

std::string choices_of(const Field& field) {
  return import::join(std::vector<std::string>(field.choices.begin(), field.choices.end()));
}

Flag flag_for(const Field& field) {
  Flag flag = {flag_name(field), "TEXT", std::string(field.help), is_list(field)};
  if (field.type == kBoolean) flag.value = "";
  if (field.type == kInteger) flag.value = "N";
  if (field.type == kNumber) flag.value = "X";
  if (is_list(field)) flag.value = "A,B";
  if (field.required) flag.help += " (required)";
  if (!field.default_json.empty() && field.type != kBoolean) {
    flag.help += " (default " + std::string(field.default_json) + ")";
    std::erase(flag.help, '"');
  }
  if (!field.choices.empty()) {
    flag.value = "NAME";
    flag.help += "\nOne of " + choices_of(field);
  }
  return flag;
}

std::vector<Flag> query_flags(std::string_view op, std::vector<Flag> flags = {}) {
  for (const Field& field : protocol::find_op(op)->fields) {
    if (has_flag(field)) flags.push_back(flag_for(field));
  }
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
Json list_value(const Field& field, std::span<const std::string> texts) {
  Json items = Json::array();
  for (const std::string& text : texts) {
    if (text.starts_with('[')) {
      for (const Json& item : parse_json(flag_name(field), text)) items.push_back(item);
      continue;
    }
    for (size_t start = 0; start <= text.size();) {
      const std::string item = text.substr(start, text.find(',', start) - start);
      start += item.size() + 1;
      items.push_back(field.type == kNumberArray ? Json(parse_finite(flag_name(field), item))
                                                 : Json(item));
    }
  }
  return items;
}

Json field_value(const Field& field, const Arguments& arguments) {
  const std::string flag = flag_name(field);
  const std::string& text = arguments.all(flag).back();
  if (field.type == kBoolean) return true;
  if (field.type == kInteger) return arguments.integer(flag).value_or(0);
  if (field.type == kNumber) return parse_finite(flag, text);
  if (is_list(field)) return list_value(field, arguments.all(flag));
  if (!field.choices.empty() && std::count(field.choices.begin(), field.choices.end(), text) == 0) {
    throw UsageError("--" + flag + " takes one of " + choices_of(field) + ", not " +
                     import::cite(text));
  }
  return text;
}

// Completes `request` from the flags, and prints its reply.
int answer(Json request, const Arguments& arguments) {
  const std::string op = request.at("op");
  const Json given = parse_json("fields", arguments.text("fields").value_or("{}"));
  if (!given.is_object() || given.contains("op")) {
    throw UsageError("--fields takes a JSON object without 'op'");
  }
  for (const Field& field : protocol::find_op(op)->fields) {
    if (!has_flag(field)) continue;
    if (arguments.has(flag_name(field))) {
      request[std::string(field.name)] = field_value(field, arguments);
    } else if (field.required && !given.contains(field.name)) {
      throw UsageError(op + " needs --" + flag_name(field));
    }
  }
  if (given.contains("sources")) request.erase("source");
  if (given.contains("target")) request.erase("targets");
  request.update(given);
  std::string text;
  try {
    text = request.dump();
  } catch (const Json::type_error&) {
    throw UsageError("names must be UTF-8");
  }

  const protocol::Context context = query_context(arguments);
  storage::OpenOptions options = open_options(arguments);
  options.read_only = true;
  const auto store = storage::Store::open(arguments.operands()[0], options);
  const protocol::Reply reply = protocol::handle(store, text, context);
  const Json fields = Json::parse(reply.json);
  if (arguments.has("json")) print(reply.json + "\n");
  if (reply.error) {
    complain(fields.at("error").at("message").get<std::string>());
    return kFailure;
  }
  if (!arguments.has("json")) print(format_reply(request, fields));
  if (!fields.value("converged", true)) {
    complain(
        "not converged: the intervals hold, but are wider than was asked for; raise "
        "--timeout-ms or --max-work, or allow more error with --epsilon or --delta");
  }
  return kSuccess;
}

int run_score(const Arguments& arguments) {
  const std::vector<std::string>& operands = arguments.operands();
  Json request = {{"op", "score"}};
  if (operands.size() < 3 && !arguments.has("fields")) {
    throw UsageError("score needs STORE SOURCE TARGET...");
  }
  if (operands.size() > 1) request["source"] = operands[1];
  for (size_t i = 2; i < operands.size(); ++i) request["targets"].push_back(operands[i]);
  return answer(std::move(request), arguments);
}

int run_top(const Arguments& arguments) {
  arguments.forbid_together("from", "to");
  Json request = {{"op", "top"}};
  const char* side = arguments.has("to") ? "target" : "source";
  const auto nodes = arguments.all(arguments.has("to") ? "to" : "from");
  for (const std::string& node : nodes) request[side][node] = 1;
  if (nodes.size() == 1) request[side] = nodes[0];
  return answer(std::move(request), arguments);
}

int run_explain(const Arguments& arguments) {
  const std::vector<std::string>& operands = arguments.operands();
  return answer({{"op", "explain"}, {"source", operands[1]}, {"target", operands[2]}}, arguments);
}

int run_conductance(const Arguments& arguments) {
  const std::vector<std::string>& operands = arguments.operands();
  if (operands.size() > 1 && arguments.has("nodes")) {
    throw UsageError("name the nodes after the store or with --nodes, not both");
  }
  Json request = {{"op", "conductance"}};
  for (size_t i = 1; i < operands.size(); ++i) request["nodes"].push_back(operands[i]);
  return answer(std::move(request), arguments);
}

int run_info(const Arguments& arguments) {
  return answer({{"op", "info"}}, arguments);
}

}  // namespace

Command score_command() {
  return {"score",
          "Score how close targets are to a source",
          "STORE SOURCE TARGET...",
          1,
          kAnyNumber,
          query_flags("score"),
          "For example:\n"
          "  biwalk score shop.biwalk Alice Tent Kettle --measure heat --direction both\n"
          "  biwalk score shop.biwalk --fields '{\"source\": {\"Alice\": 3, \"Ben\": 1}, "
          "\"target\": \"Tent\"}'\n",
          run_score};
}

Command top_command() {
  return {"top",
          "Rank the nodes that are closest to a node, or the most central ones",
          "STORE [--from NODE | --to NODE]",
          1,
          1,
          query_flags("top", {{"from", "NODE", "Rank its targets; repeat it for a set", true},
                              {"to", "NODE", "Rank its sources; repeat it for a set", true}}),
          "With neither --from nor --to, walks start at every node.\n\n"
          "For example:\n"
          "  biwalk top shop.biwalk --from Alice --path bought,^bought --exclude neighbors -k 5\n",
          run_top};
}

Command explain_command() {
  return {
      "explain",
      "Show the walks that add most to a score",
      "STORE SOURCE TARGET",
      3,
      3,
      query_flags("explain"),
      "For example:\n  biwalk explain shop.biwalk Alice 'Coffee grinder' --path bought,^bought\n",
      run_explain};
}

Command conductance_command() {
  return {"conductance",
          "Find nodes from which walks mix slowly, as behind a bottleneck",
          "STORE [NODE...] --steps N",
          1,
          kAnyNumber,
          query_flags("conductance"),
          "For example:\n  biwalk conductance friends.biwalk --steps 20 --sample 50\n",
          run_conductance};
}

Command info_command() {
  return {"info",  "Describe a store", "STORE", 1, 1, with_resource_flags({json_flag()}), "",
          run_info};
}

}  // namespace biwalk::cli
