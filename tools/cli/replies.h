// Replies for a person to read.
#pragma once

#include <string>
#include <string_view>

#include "biwalk/reply.h"
#include "plugin/protocol/fields.h"

namespace biwalk::cli {

std::string format_reply(const ScoreRequest& request, const ScoreReply& reply);
std::string format_reply(const TopRequest& request, const ScoreReply& reply);
std::string format_reply(const ExplainRequest& request, const ExplainReply& reply);
std::string format_reply(const ConductanceRequest& request, const ConductanceReply& reply);
std::string format_reply(const InfoReply& reply);

std::string format_report(double confidence, uint64_t version, const Report& report);

// The line below the reply to a query.
template <class Request, class Reply>
std::string format_footer(const Request& request, const Reply& reply) {
  std::string text = "(";
  if constexpr (requires { request.measure; }) {
    text.append(protocol::name_of(request.measure.kind)).append(", ");
  }
  return text + format_report(request.accuracy.confidence, reply.version, reply.report) + ")\n";
}

}  // namespace biwalk::cli
