#include "tools/server/request_reader.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>  // Boost 1.74 uses std::exchange without including it
#include <vector>

#include <boost/beast/http/basic_parser.hpp>
#include <boost/beast/http/error.hpp>

#include "storage/text.h"

namespace biwalk::server {
namespace {

namespace http = boost::beast::http;
using boost::beast::error_code;
using Text = boost::beast::string_view;

std::string_view view(Text text) {
  return {text.data(), text.size()};
}

Response malformed(const std::string& message) {
  return error_response(400, error_name(ErrorCode::kBadRequest), message);
}

Response headers_too_large() {
  return error_response(431, error_name(ErrorCode::kTooLarge),
                        "the headers, or the chunk extensions and trailers, are over " +
                            std::to_string(kMaxHeaderBytes) + " bytes");
}

// The entries of a header's list in lower case, without the empty ones (RFC 9110, 5.6.1).
std::vector<std::string> entries_of(std::string_view list) {
  std::vector<std::string> entries;
  for (size_t start = 0; start < list.size();) {
    const std::string_view entry = list.substr(start, list.find(',', start) - start);
    start += entry.size() + 1;
    if (!trim(entry).empty()) entries.push_back(lower_case(trim(entry)));
  }
  return entries;
}

// A name or an address, with or without a port (RFC 3986, 3.2.2). User information is an error.
bool is_host_and_port(std::string_view text) {
  constexpr std::string_view kNameBytes = "abcdefghijklmnopqrstuvwxyz0123456789-._~%!$&'()*+,;=:";
  const bool bracketed = text.starts_with('[');
  const size_t end = bracketed ? text.find(']') : std::min(text.find(':'), text.size());
  if (end == std::string_view::npos) return false;
  const std::string_view host = bracketed ? text.substr(1, end - 1) : text.substr(0, end);
  const std::string_view port = text.substr(bracketed ? end + 1 : end);
  return !host.empty() && lower_case(host).find_first_not_of(kNameBytes) == std::string::npos &&
         (port.empty() ||
          (port[0] == ':' && port.find_first_not_of("0123456789", 1) == std::string_view::npos));
}

}  // namespace

// Beast limits the body. It applies its header limit to each piece apart and has none for chunk
// headers or trailers, so those bytes are counted here.
class RequestReader::Parser : public http::basic_parser<true> {
 public:
  explicit Parser(size_t max_body_bytes) : max_body_bytes_(max_body_bytes) {
    body_limit(max_body_bytes);
    header_limit(kMaxHeaderBytes);
  }

  Progress read(std::string& input) {
    const bool had_head = is_header_done();
    if (header_bytes_ == 0) judge_request_line(input);
    size_t used = 0;
    error_code error;
    while (!error && !is_done() && used < input.size() && is_header_done() == had_head) {
      used += put(boost::asio::buffer(input) + used, error);
    }
    input.erase(0, used);
    if (!had_head) header_bytes_ += used;

    const bool stalled = error == http::error::need_more;
    if (error && !stalled) refuse(explain(error));
    const size_t framing = (had_head ? chunk_extra_bytes_ : header_bytes_);
    if (framing + (stalled ? input.size() : 0) > kMaxHeaderBytes) refuse(headers_too_large());

    if (refusal) return Progress::kRefused;
    if (is_header_done() != had_head) return Progress::kHead;
    return is_done() ? Progress::kComplete : Progress::kNeedMore;
  }

  RequestHead head;
  std::string body;
  std::optional<Response> refusal;

 private:
  void refuse(Response response) {
    if (!refusal) refusal = std::move(response);
  }

  // Beast reports nothing of a line until it has all of it, or even all the headers.
  void judge_request_line(std::string_view input) {
    if (input.starts_with("HEAD ")) head.method = "HEAD";  // so that a refusal has no body
    if (std::min(input.find('\n'), input.size()) < kMaxHeaderBytes) return;
    refuse(error_response(414, error_name(ErrorCode::kTooLarge),
                          "the request line is over " + std::to_string(kMaxHeaderBytes) +
                              " bytes; put the fields in a JSON body"));
  }

  Response explain(const error_code& error) const {
    if (error == http::error::header_limit) return headers_too_large();
    if (error == http::error::body_limit) {
      return error_response(413, error_name(ErrorCode::kTooLarge),
                            "the body is over the limit of " + std::to_string(max_body_bytes_) +
                                " bytes; send it as several requests");
    }
    return malformed("this is not plain HTTP/1.1: " + error.message());
  }

  // With two of a header, a guard and a proxy could each believe a different one.
  void set_once(std::optional<std::string>& field, Text name, Text value) {
    if (field) refuse(malformed("the " + std::string(name) + " header appears twice"));
    field = view(value);
  }

  // Takes the scheme and the host from a target that is a whole URL (RFC 9112, 3.2.2).
  std::string_view path_and_query_of(std::string_view target) {
    const size_t scheme_end = target.find("://");
    if (target.starts_with('/') || scheme_end == std::string_view::npos) return target;
    if (lower_case(target.substr(0, scheme_end)) != "http") {
      refuse(error_response(421, error_name(ErrorCode::kBadRequest),
                            "this server speaks only http; send a path as the target"));
    }
    target.remove_prefix(scheme_end + 3);
    head.target_host = target.substr(0, target.find_first_of("/?"));
    return target.substr(head.target_host->size());
  }

  void on_request_impl(http::verb, Text method, Text whole, int version, error_code&) override {
    const std::string_view target = path_and_query_of(view(whole));
    const size_t query = target.find('?');
    head.method = view(method);
    head.path = target.substr(0, query);
    if (head.target_host && head.path.empty()) head.path = "/";
    head.has_query = query != std::string_view::npos && query + 1 < target.size();
    is_http_1_1_ = version == 11;
  }

  void on_field_impl(http::field field, Text name, Text value, error_code&) override {
    using boost::beast::iequals;
    if (is_header_done()) {
      chunk_extra_bytes_ += name.size() + value.size();
    } else if (field == http::field::host) {
      set_once(head.host, name, value);
    } else if (field == http::field::origin) {
      set_once(head.origin, name, value);
    } else if (field == http::field::authorization) {
      set_once(head.authorization, name, value);
    } else if (iequals(name, "Sec-Fetch-Site")) {
      set_once(head.fetch_site, name, value);
    } else if (iequals(name, "Sec-Fetch-Mode")) {
      set_once(head.fetch_mode, name, value);
    } else if (field == http::field::if_match) {
      head.if_match = view(value);
    } else if (field == http::field::if_none_match) {
      head.if_none_match = view(value);
    } else if (field == http::field::expect) {
      if (std::ranges::count(entries_of(view(value)), "100-continue") > 0) {
        head.expects_continue = is_http_1_1_;
      }
    } else if (field == http::field::transfer_encoding) {
      transfer_codings_ = transfer_codings_.value_or("").append(",").append(view(value));
    } else if (field == http::field::content_encoding) {
      for (const std::string& coding : entries_of(view(value))) {
        if (coding == "identity") continue;
        refuse(error_response(415, error_name(ErrorCode::kBadRequest),
                              "send the body uncompressed, with no Content-Encoding",
                              {"Accept-Encoding", "identity"}));
      }
    }
  }

  void on_header_impl(error_code&) override {
    head.keep_alive = keep_alive();
    head.takes_chunks = is_http_1_1_;
    if (is_http_1_1_ && !head.host) refuse(malformed("the Host header is missing"));
    for (const std::optional<std::string>& host : {head.host, head.target_host}) {
      if (!host || is_host_and_port(*host)) continue;
      refuse(malformed("the Host must be a name or an address, with or without a port"));
    }
    if (!transfer_codings_) return;
    // An HTTP/1.0 proxy on the way would have seen the body end elsewhere (RFC 9112, 6.1).
    if (!is_http_1_1_) refuse(malformed("HTTP/1.0 has no Transfer-Encoding; send Content-Length"));
    if (!chunked() || entries_of(*transfer_codings_) != std::vector<std::string>{"chunked"}) {
      refuse(malformed("the only Transfer-Encoding accepted is chunked"));
    }
  }

  size_t on_body_impl(Text piece, error_code&) override {
    body.append(view(piece));
    return piece.size();
  }

  void on_chunk_header_impl(uint64_t, Text extensions, error_code&) override {
    chunk_extra_bytes_ += extensions.size();
  }

  size_t on_chunk_body_impl(uint64_t, Text piece, error_code& error) override {
    return on_body_impl(piece, error);
  }

  void on_response_impl(int, Text, int, error_code&) override {}
  void on_body_init_impl(const boost::optional<uint64_t>&, error_code&) override {}
  void on_finish_impl(error_code&) override {}

  size_t max_body_bytes_;
  size_t header_bytes_ = 0;
  size_t chunk_extra_bytes_ = 0;
  bool is_http_1_1_ = false;
  std::optional<std::string> transfer_codings_;  // of all the lines of that header
};

RequestReader::RequestReader(size_t max_body_bytes)
    : parser_(std::make_unique<Parser>(max_body_bytes)) {}

RequestReader::~RequestReader() = default;

RequestReader::Progress RequestReader::read(std::string& input) {
  return parser_->read(input);
}

bool RequestReader::complete() const {
  return parser_->is_done();
}

const RequestHead& RequestReader::head() const {
  return parser_->head;
}

std::string& RequestReader::body() {
  return parser_->body;
}

const Response& RequestReader::refusal() const {
  return *parser_->refusal;
}

}  // namespace biwalk::server
