#include "tools/server/access.h"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <string_view>
#include <system_error>

#include "storage/folder/privacy.h"
#include "storage/text.h"
#include "tools/server/serve.h"

namespace biwalk::server {
namespace {

constexpr size_t kMaxTokenBytes = 4096;

// Reads "localhost", "1.2.3.4" or "[::1]". Other names are never looked up.
std::optional<ListenAddress> parse_host(const std::string& host) {
  if (lower_case(host) == "localhost") return ListenAddress{"127.0.0.1", 0, true};
  if (in_addr v4{}; inet_pton(AF_INET, host.c_str(), &v4) == 1) {
    return ListenAddress{host, 0, ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET};
  }
  if (host.starts_with('[') && host.ends_with(']')) {
    const std::string ip = host.substr(1, host.size() - 2);
    if (in6_addr v6{}; inet_pton(AF_INET6, ip.c_str(), &v6) == 1) {
      return ListenAddress{ip, 0, IN6_IS_ADDR_LOOPBACK(&v6) != 0};
    }
  }
  return std::nullopt;
}

// The port may be any, as it is through a tunnel.
bool names_loopback(std::string host) {
  const size_t colon = host.rfind(':');
  if (colon != std::string::npos && parse_as<uint16_t>(std::string_view(host).substr(colon + 1))) {
    host.resize(colon);
  }
  const auto address = parse_host(host);
  return address && address->loopback;
}

std::string checked_token(std::string_view text, const std::string& place) {
  const std::string_view token = trim(text);
  const bool visible =
      std::all_of(token.begin(), token.end(), [](char c) { return c > ' ' && c <= '~'; });
  if (token.empty() || text.size() > kMaxTokenBytes || !visible) {
    throw Error(ErrorCode::kBadRequest,
                place + " must hold a token: one word of printable ASCII, of at most " +
                    std::to_string(kMaxTokenBytes) + " bytes");
  }
  return std::string(token);
}

// Takes a time that does not tell how much of `given` is right.
bool matches_secret(std::string_view given, std::string_view secret) {
  size_t difference = given.size() ^ secret.size();
  for (size_t i = 0; i < given.size(); ++i) {
    difference |= static_cast<unsigned char>(given[i] ^ secret[i % secret.size()]);
  }
  return difference == 0;
}

Response forbidden(const std::string& message) {
  return error_response(403, "forbidden", message);
}

}  // namespace

ListenAddress parse_listen_address(const std::string& text) {
  if (const size_t colon = text.rfind(':'); colon != std::string::npos) {
    auto address = parse_host(text.substr(0, colon));
    const auto port = parse_as<uint16_t>(std::string_view(text).substr(colon + 1));
    if (address && port) {
      address->port = *port;
      return *address;
    }
  }
  throw Error(ErrorCode::kBadRequest,
              "cannot listen on '" + text +
                  "': give an IP address and a port, such as 127.0.0.1:7411 or [::1]:7411");
}

std::string load_token(const std::string& file) {
  if (file.empty()) {
    const char* value = std::getenv(kTokenVariable);
    return value == nullptr || *value == '\0' ? "" : checked_token(value, kTokenVariable);
  }
  std::string text(kMaxTokenBytes + 1, '\0');
  std::ifstream in(file, std::ios::binary);
  if (in) in.read(text.data(), static_cast<std::streamsize>(text.size()));
  if (!in.is_open() || in.bad()) {
    throw Error(ErrorCode::kBadRequest, "cannot read the token file '" + file +
                                            "': " + std::generic_category().message(errno));
  }
  text.resize(static_cast<size_t>(in.gcount()));
  return checked_token(text, "the token file '" + file + "'");
}

std::optional<Response> refuse_other_sites(const RequestHead& head, bool has_token) {
  // The host in a target replaces the header, but neither may name another site.
  for (const std::optional<std::string>& host : {head.host, head.target_host}) {
    if (has_token || !host || names_loopback(*host)) continue;
    return forbidden("the Host " + quote(lower_case(*host)) +
                     " is not loopback; use localhost, or start the server with a token");
  }
  if (head.origin) {
    const std::string host = lower_case(head.target_host.value_or(head.host.value_or("")));
    const std::string origin = lower_case(*head.origin);
    if (host.empty() || (origin != "http://" + host && origin != "https://" + host)) {
      return forbidden("the Origin " + quote(origin) +
                       " is another site; only this server's own page may call it from a browser");
    }
  }
  // A script or image tag sends no Origin. Following a link is harmless.
  const bool foreign = head.fetch_site == "cross-site" || head.fetch_site == "same-site";
  if (foreign && !(head.method == "GET" && head.fetch_mode == "navigate")) {
    return forbidden("another site may link to this server, but not load from it");
  }
  return std::nullopt;
}

std::optional<Response> refuse_wrong_token(const RequestHead& head, const std::string& token) {
  constexpr std::string_view kScheme = "bearer ";
  const std::string given = head.authorization.value_or("");
  const bool is_bearer = lower_case(given.substr(0, kScheme.size())) == kScheme;
  if (is_bearer && matches_secret(trim(std::string_view(given).substr(kScheme.size())), token)) {
    return std::nullopt;
  }
  return error_response(401, "unauthorized",
                        is_bearer ? "the bearer token is wrong"
                                  : "send the server's token as 'Authorization: Bearer TOKEN'",
                        {"WWW-Authenticate", "Bearer"});
}

std::optional<Response> refuse_local_user(std::optional<uid_t> user, const std::string& store_path,
                                          bool writes) {
  const std::string remedy = "; start the server with --token-file, and send that token";
  if (!user) return forbidden("the system does not say which user made this connection" + remedy);
  // The kernel holds the server's own user to the modes.
  if (*user == geteuid()) return std::nullopt;
  const storage::Use use = writes ? storage::Use::kWrite : storage::Use::kRead;
  if (storage::user_may(*user, use, store_path)) return std::nullopt;
  return forbidden("the store's file modes do not let the user with uid " + std::to_string(*user) +
                   (writes ? " write" : " read") + " it" + remedy);
}

}  // namespace biwalk::server
