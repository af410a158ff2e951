#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace biwalk::cli {

// The reply to a request of score, top, explain, conductance or info, for a person to read.
std::string format_reply(const nlohmann::json& request, const nlohmann::json& reply);

}  // namespace biwalk::cli
