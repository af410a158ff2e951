#include "tools/cli/replies.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <utility>

#include "plugin/protocol/ranking_page.h"
#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

using Row = std::vector<std::string>;

constexpr int kDigits = 6;

std::string format_number(double value, int digits = kDigits) {
  std::array<char, 32> text = {};
  std::snprintf(text.data(), text.size(), "%.*g", digits, value + 0.0);  // turns -0 into 0
  return text.data();
}

// Rounded away from the value (`side` is -1 or 1), so that the printed interval still holds.
std::string format_bound(double exact, int side) {
  if (!std::isfinite(exact)) return side < 0 ? "-inf" : "inf";
  std::string nearest = format_number(exact);
  const double printed = std::strtod(nearest.c_str(), nullptr);
  if (side * (printed - exact) >= 0) return nearest;
  const double last_place = std::pow(10, std::floor(std::log10(std::abs(exact))) - kDigits + 1);
  return format_number(printed + side * last_place);
}

Row with_estimate(Row row, const Estimate& estimate, bool converged = true) {
  row.push_back(std::isfinite(estimate.value) ? format_number(estimate.value) : "inf");
  row.push_back(format_bound(estimate.lower, -1));
  row.push_back(format_bound(estimate.upper, 1));
  if (!converged) row.emplace_back("not converged");
  return row;
}

std::string format_scores(std::span<const Result> results) {
  std::vector<Row> rows = {{"source", "target", "value", "lower", "upper"}};
  for (const Result& result : results) {
    const Row ends = {result.source.value_or("(several)"), result.target.value_or("(several)")};
    rows.push_back(with_estimate(ends, result, result.converged));
    for (size_t step = 0; step < result.by_step.size(); ++step) {
      rows.push_back(with_estimate({"", "  step " + std::to_string(step)}, result.by_step[step]));
    }
    if (result.halfway) rows.push_back(with_estimate({"", "  halfway"}, *result.halfway));
    if (result.at_most) rows.push_back({"", "  at most", "", "", format_bound(*result.at_most, 1)});
  }
  return format_table(rows);
}

}  // namespace

std::string format_rankings(const TopRequest& request, const ScoreReply& reply, bool with_heading) {
  const bool toward = protocol::ranks_sources(request);
  std::string text;
  if (with_heading) {
    text = format_tabbed({toward ? "target" : "source", "rank", toward ? "source" : "target",
                          "value", "lower", "upper"});
  }
  std::optional<size_t> query;
  size_t rank = 0;
  for (const Result& result : reply.results) {
    rank = std::exchange(query, result.query) == result.query ? rank + 1 : 1;
    const Row row = {(toward ? result.target : result.source)
                         .value_or("(set " + std::to_string(query.value_or(0)) + ")"),
                     std::to_string(rank), (toward ? result.source : result.target).value_or("")};
    text += format_tabbed(with_estimate(row, result, result.converged));
  }
  return text;
}

void complain_of_short_rankings(const ScoreReply& reply) {
  const auto count =
      std::ranges::count(reply.short_rankings, Shortfall::kDelta, &ShortRanking::reason);
  if (count == 0) return;
  complain("more nodes may score above 0, but under delta, in " +
           format_count(static_cast<uint64_t>(count), "ranking") + "; a lower --delta finds them");
}

void complain_of_one_way_walks(const TopRequest& request, const ScoreReply& reply, bool directed) {
  const bool one_way =
      directed && request.edges.direction == Direction::kOut && request.edges.path.empty();
  if (!one_way || !reply.results.empty() || reply.short_rankings.empty() ||
      reply.short_rankings[0].reason != Shortfall::kNoMore) {
    return;
  }
  complain(
      "the store is directed, so walks end at nodes such as items, which no edge leaves; pass "
      "--direction both, or import into a new store with --undirected");
}

void print_vector(const VectorReply& reply) {
  constexpr size_t kBytesPerWrite = size_t{64} << 10;
  std::string text = format_tabbed({"node", "value"});
  for (size_t place = 0; place < reply.nodes.size(); ++place) {
    text += format_tabbed({reply.nodes[place], format_number(reply.values[place])});
    if (text.size() >= kBytesPerWrite) print(std::exchange(text, {}));
  }
  print(text);
}

std::string format_reply(const ClusterRequest& /*request*/, const ClusterReply& reply) {
  if (reply.nodes.empty()) return "No community was found.\n";
  std::string text;
  for (const std::string& node : reply.nodes) text += printable(node) + '\n';
  return text + format_count(reply.nodes.size(), "node") + ", conductance " +
         format_number(reply.conductance) + ": a cut of " + format_number(reply.cut) +
         " over a volume of " + format_number(reply.volume) + "\n";
}

std::string format_reply(const ScoreRequest& /*request*/, const ScoreReply& reply) {
  return format_scores(reply.results);
}

std::string format_reply(const TopRequest& request, const ScoreReply& reply) {
  if (reply.results.empty()) {
    const bool all_zero = std::ranges::all_of(
        reply.short_rankings, [](const auto& one) { return one.reason == Shortfall::kNoMore; });
    return all_zero ? "No node has a score above 0.\n" : "No node has a high enough score.\n";
  }
  if (protocol::is_batch(request)) return format_rankings(request, reply, true);
  const bool of_targets = request.target.left_out();
  std::vector<Row> rows = {{"rank", of_targets ? "target" : "source", "value", "lower", "upper"}};
  for (const Result& result : reply.results) {
    const std::string node = (of_targets ? result.target : result.source).value_or("");
    rows.push_back(with_estimate({std::to_string(rows.size()), node}, result, result.converged));
  }
  return format_table(rows);
}

std::string format_reply(const ExplainRequest& request, const ExplainReply& reply) {
  const std::string score = format_scores({&reply.result, 1}) + "\n";
  if (reply.paths.empty() && reply.parts.empty()) {
    return score + "No walk was found that adds to the score.\n";
  }
  // What adds to a hitting time is the steps that arriving saves.
  const double total = request.measure.kind == Measure::Kind::kHittingTime
                           ? request.measure.steps.value_or(0) - reply.result.value
                           : reply.result.value;
  std::vector<Row> rows = {{"adds", "share",
                            reply.by == ExplainBy::kWalks       ? "walk"
                            : reply.by == ExplainBy::kFirstStep ? "first step"
                                                                : "source"}};
  const auto add_row = [&](double value, const std::string& what) {
    const double share = total > value ? 100 * value / total : 100;
    rows.push_back({format_number(value), format_number(share, 3) + "%", what});
  };
  for (const auto& path : reply.paths) {
    std::string walk;
    for (const std::string& node : path.nodes) walk += (walk.empty() ? "" : " > ") + node;
    add_row(path.value, walk);
  }
  for (const auto& part : reply.parts) add_row(part.value, part.node);
  return score + format_table(rows);
}

std::string format_reply(const ConductanceRequest& /*request*/, const ConductanceReply& reply) {
  std::vector<Row> rows = {{"node", "weak", "conductance at most", "chi-square", "lower", "upper"}};
  for (const auto& result : reply.results) {
    const Row verdict = {result.node, result.weak ? "yes" : "no",
                         format_bound(result.conductance_at_most, 1)};
    rows.push_back(with_estimate(verdict, result, result.converged));
  }
  if (!reply.component_nodes) return format_table(rows);
  return format_table(rows) + "Measured on the largest strongly connected component, of " +
         format_count(*reply.component_nodes, "node") + ".\n";
}

std::string format_reply(const InfoReply& reply) {
  std::vector<Row> rows = {{"version", std::to_string(reply.version)},
                           {"format", std::to_string(reply.format)},
                           {"directed", reply.directed ? "yes" : "no"},
                           {"nodes", format_count(reply.nodes)},
                           {"edges", format_count(reply.edges)}};
  if (reply.table) rows.push_back({"follows", *reply.table});
  if (reply.position) rows.push_back({"position", *reply.position});
  for (const InfoReply::Type& type : reply.types) {
    if (!type.name.empty()) rows.push_back({"type", type.name});
  }
  return format_table(rows);
}

std::string format_method(double confidence, const Report& report) {
  return format_number(100 * confidence, 10) + "% confidence, method " +
         std::string(protocol::name_of(report.method));
}

std::string format_within(double within) {
  return "within " + format_bound(within, 1) + " in all before rounding";
}

std::string format_report(uint64_t version, const Report& report) {
  const double ms = std::round(report.ms * 1000) / 1000;
  return "version " + std::to_string(version) + ", " + format_number(ms, ms < 1000 ? 3 : 6) + " ms";
}

}  // namespace biwalk::cli
