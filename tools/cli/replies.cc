#include "tools/cli/replies.h"

#include <array>
#include <cmath>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

using Json = nlohmann::json;
using Row = std::vector<std::string>;

constexpr int kDigits = 6;

std::string format_number(double value, int digits = kDigits) {
  std::array<char, 32> text = {};
  std::snprintf(text.data(), text.size(), "%.*g", digits, value);
  return text.data();
}

// Rounded away from the value (`side` is -1 or 1), so that the printed interval still holds.
std::string format_bound(const Json& bound, int side) {
  if (!bound.is_number()) return side < 0 ? "-inf" : "inf";
  const double exact = bound;
  std::string nearest = format_number(exact);
  const double printed = std::strtod(nearest.c_str(), nullptr);
  if (side * (printed - exact) >= 0) return nearest;
  const double last_place = std::pow(10, std::floor(std::log10(std::abs(exact))) - kDigits + 1);
  return format_number(printed + side * last_place);
}

Row with_estimate(Row row, const Json& estimate) {
  const Json& value = estimate.at("value");
  row.push_back(value.is_number() ? format_number(value) : "inf");
  row.push_back(format_bound(estimate.at("lower"), -1));
  row.push_back(format_bound(estimate.at("upper"), 1));
  if (!estimate.value("converged", true)) row.emplace_back("not converged");
  return row;
}

std::string name_of(const Json& node) {
  return node.is_string() ? node.get<std::string>() : "(several)";
}

std::string format_scores(const Json& results) {
  std::vector<Row> rows = {{"source", "target", "value", "lower", "upper"}};
  for (const Json& result : results) {
    rows.push_back(
        with_estimate({name_of(result.at("source")), name_of(result.at("target"))}, result));
    size_t step = 0;
    for (const Json& estimate : result.value("by_step", Json::array())) {
      rows.push_back(with_estimate({"", "  step " + std::to_string(step++)}, estimate));
    }
    if (result.contains("halfway"))
      rows.push_back(with_estimate({"", "  halfway"}, result["halfway"]));
    if (result.contains("at_most")) {
      rows.push_back({"", "  at most", "", "", format_bound(result["at_most"], 1)});
    }
  }
  return format_table(rows);
}

std::string format_ranking(const Json& results, const char* side) {
  if (results.empty()) return "No node has a score above 0.\n";
  std::vector<Row> rows = {{"rank", side, "value", "lower", "upper"}};
  for (const Json& result : results) {
    rows.push_back(with_estimate({std::to_string(rows.size()), name_of(result.at(side))}, result));
  }
  return format_table(rows);
}

std::string format_paths(const Json& reply) {
  const Json& paths = reply.at("paths");
  if (paths.empty()) return "\nNo walk was found that adds to the score.\n";
  const double total = reply.at("results").at(0).at("value");
  std::vector<Row> rows = {{"adds", "share", "walk"}};
  for (const Json& path : paths) {
    std::string walk;
    for (const Json& node : path.at("nodes")) walk += (walk.empty() ? "" : " > ") + name_of(node);
    const double value = path.at("value");
    const double share = total > value ? 100 * value / total : 100;
    rows.push_back({format_number(value), format_number(share, 3) + "%", walk});
  }
  return "\n" + format_table(rows);
}

std::string format_conductance(const Json& reply) {
  std::vector<Row> rows = {{"node", "weak", "conductance at most", "chi-square", "lower", "upper"}};
  for (const Json& result : reply.at("results")) {
    rows.push_back(
        with_estimate({name_of(result.at("node")), result.at("weak") == true ? "yes" : "no",
                       format_bound(result.at("conductance_at_most"), 1)},
                      result));
  }
  if (!reply.contains("component")) return format_table(rows);
  return format_table(rows) + "Measured on the largest strongly connected component, of " +
         format_count(reply.at("component").at("nodes"), "node") + ".\n";
}

std::string format_info(const Json& reply) {
  std::vector<Row> rows = {{"version", reply.at("version").dump()},
                           {"format", reply.at("format").dump()},
                           {"directed", reply.at("directed") == true ? "yes" : "no"},
                           {"nodes", format_count(reply.at("nodes"))},
                           {"edges", format_count(reply.at("edges"))}};
  for (const Json& type : reply.at("types")) {
    if (!name_of(type).empty()) rows.push_back({"type", name_of(type)});
  }
  return format_table(rows);
}

std::string format_footer(const Json& request, const Json& reply) {
  const std::string measure =
      request.at("op") == "conductance" ? "" : request.value("measure", "pagerank") + ", ";
  const double milliseconds = reply.at("stats").at("ms");
  return "(" + measure + format_number(100 * request.value("confidence", 0.99), 10) +
         "% confidence, method " + reply.at("method").get<std::string>() + ", version " +
         reply.at("version").dump() + ", " +
         format_number(milliseconds, milliseconds < 1000 ? 3 : 6) + " ms)\n";
}

}  // namespace

std::string format_reply(const Json& request, const Json& reply) {
  const std::string op = request.at("op");
  if (op == "info") return format_info(reply);
  const Json& results = reply.at("results");
  std::string text;
  if (op == "top") {
    text = format_ranking(results, request.contains("target") ? "source" : "target");
  } else if (op == "conductance") {
    text = format_conductance(reply);
  } else {
    text = format_scores(results) + (op == "explain" ? format_paths(reply) : "");
  }
  return text + format_footer(request, reply);
}

}  // namespace biwalk::cli
