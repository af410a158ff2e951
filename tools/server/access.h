// Where the server may listen, and whom it answers.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>

#include "tools/server/message.h"

namespace biwalk::server {

struct ListenAddress {
  std::string ip;  // without brackets
  uint16_t port = 0;
  bool loopback = false;
};

// Takes HOST:PORT, where HOST is localhost or an IP address. Throws `bad_request`.
ListenAddress parse_listen_address(const std::string& text);

// The token in `file` if that is named, else the one in the environment, else empty.
std::string load_token(const std::string& file);

// Refuses what a page from another site makes a browser send. Such a page either shows its Origin,
// or has pointed its own name at this machine and then shows that as the Host. With a token the
// second trick gains nothing, so any Host is accepted.
std::optional<Response> refuse_other_sites(const RequestHead& head, bool has_token);

std::optional<Response> refuse_wrong_token(const RequestHead& head, const std::string& token);

// For a server without a token: refuses a local user what the store's file modes do not allow them.
std::optional<Response> refuse_local_user(std::optional<uid_t> user, const std::string& store_path,
                                          bool writes);

}  // namespace biwalk::server
