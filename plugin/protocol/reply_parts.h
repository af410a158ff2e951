// The members that the replies of several ops share. json_writer.h says what `out` is.
#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>

#include "biwalk/reply.h"

namespace biwalk::protocol {

void add_version(auto& out, const auto& reply) {
  out.member("version", reply.version, "The version of the store that was read");
  out.if_any("position", reply.position,
             "Of a follower: the position of the log up to which the graph is the table");
}

// What the reply to a query begins with. It ends with its report, as `stats`.
void add_outcome(auto& out, const auto& reply) {
  add_version(out, reply);
  out.member("method", reply.report.method);
  out.member("converged", reply.report.converged,
             "Whether every result is as accurate as was asked");
}

void add_estimate(auto& out, const Estimate& estimate) {
  out.member("value", estimate.value);
  out.member("lower", estimate.lower);
  out.member("upper", estimate.upper);
}

void describe(auto& out, const Estimate& estimate) {
  out.title("Estimate");
  add_estimate(out, estimate);
}

template <class Node>
void describe(auto& out, const ResultOf<Node>& result) {
  out.title("Result");
  out.member("source", result.source, "Null for a set or for every node");
  out.member("target", result.target, "Null for a set");
  add_estimate(out, result);
  out.member("converged", result.converged);
  out.if_any("query", result.query, "Of top: the place of its ranking among several");
  out.if_any("by_step", result.by_step);
  out.if_any("halfway", result.halfway);
  out.if_any("at_most", result.at_most,
             "A bound on the stationary probability, from the return time");
}

// An Edge of a graph in memory.
struct NumberedEdge {
  uint32_t source = 0;
  uint32_t target = 0;
  double weight = 1;
  std::string type = {};
};

template <class Row>
requires std::same_as<Row, Edge> || std::same_as<Row, NumberedEdge>
void describe(auto& out, const Row& edge) {
  out.title("Edge");
  out.member("source", edge.source);
  out.member("target", edge.target);
  out.member("weight", edge.weight);
  out.member("type", edge.type);
}

void describe(auto& out, const Report& report) {
  out.title("Stats");
  out.member("pushes", report.pushes);
  out.member("walks", report.walks);
  out.member("steps", report.steps);
  out.member("work", report.work, "What max_work limits");
  out.member("store_reads", report.store_reads);
  out.member("ms", std::round(report.ms * 1000) / 1000);
}

void describe(auto& out, const ShortRanking& ranking) {
  out.title("ShortRanking");
  out.if_any("query", ranking.query, "The place of the ranking among several");
  out.member("reason", ranking.reason);
}

template <class Node>
void describe(auto& out, const ScoreReplyOf<Node>& reply) {
  out.title("ScoreReply");
  add_outcome(out, reply);
  out.member("results", reply.results);
  out.if_any("short", reply.short_rankings, "Of top: why rankings have fewer than k results");
  out.if_any("anchors", reply.anchors, "With each_source or each_target: the nodes of this page");
  out.if_any("next", reply.is_page ? std::make_optional(reply.next) : std::nullopt,
             "Of a page: pass as 'after'; null on the last");
  out.member("stats", reply.report);
}

}  // namespace biwalk::protocol
