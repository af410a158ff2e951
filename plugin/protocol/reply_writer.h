// Typed replies as one line of JSON, written straight into a string.
#pragma once

#include <string>

#include "biwalk/reply.h"

namespace biwalk::protocol {

std::string to_json(const ScoreReply& reply);
std::string to_json(const ExplainReply& reply);
std::string to_json(const ConductanceReply& reply);
std::string to_json(const UpdateReply& reply);
std::string to_json(const NeighborsReply& reply);
std::string to_json(const NodesReply& reply);
std::string to_json(const InfoReply& reply);

}  // namespace biwalk::protocol
