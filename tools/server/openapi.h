#pragma once

#include <string>

namespace biwalk::server {

// The OpenAPI document. Paths come from the table of routes, requests from the protocol's table of
// fields, and replies from schemas.json.
std::string openapi_document(bool has_token);

}  // namespace biwalk::server
