// Replies for a person to read.
#pragma once

#include <string>

#include "biwalk/reply.h"
#include "plugin/protocol/fields.h"

namespace biwalk::cli {

std::string format_reply(const ScoreRequest& request, const ScoreReply& reply);
std::string format_reply(const TopRequest& request, const ScoreReply& reply);
std::string format_reply(const ClusterRequest& request, const ClusterReply& reply);
std::string format_reply(const ExplainRequest& request, const ExplainReply& reply);
std::string format_reply(const ConductanceRequest& request, const ConductanceReply& reply);
std::string format_reply(const InfoReply& reply);

// Tells standard error of the rankings that may lack nodes which score above 0.
void complain_of_short_rankings(const ScoreReply& reply);
// Tells it the way out if nothing was ranked, and walks could only follow the edges of a directed
// store forward.
void complain_of_one_way_walks(const TopRequest& request, const ScoreReply& reply, bool directed);

// What may be too long to align has a tab between its columns.
std::string format_rankings(const TopRequest& request, const ScoreReply& reply, bool with_heading);
void print_vector(const VectorReply& reply);

// Of a query that samples.
std::string format_method(double confidence, const Report& report);
std::string format_report(uint64_t version, const Report& report);
std::string format_within(double within);

// The line below the reply to a query.
template <class Request, class Reply>
std::string format_footer(const Request& request, const Reply& reply) {
  std::string text = "(";
  if constexpr (requires { request.measure; }) {
    text.append(protocol::name_of(request.measure.kind)).append(", ");
  }
  if constexpr (requires { reply.within; }) {
    text += format_within(reply.within) + ", ";
  } else if constexpr (
      requires { reply.results; } || requires { reply.result; }) {
    text += format_method(request.accuracy.confidence, reply.report) + ", ";
  }
  return text + format_report(reply.version, reply.report) + ")\n";
}

}  // namespace biwalk::cli
