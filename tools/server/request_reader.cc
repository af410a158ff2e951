#include "tools/server/request_reader.h"

#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>  // Boost 1.74 uses std::exchange without including it

#include <boost/beast/http/basic_parser.hpp>
#include <boost/beast/http/error.hpp>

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

  void on_request_impl(http::verb, Text method, Text target, int version, error_code&) override {
    const size_t query = target.find('?');
    head.method = view(method);
    head.path = view(target.substr(0, query));
    head.has_query = query != Text::npos && query + 1 < target.size();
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
    } else if (field == http::field::expect) {
      head.expects_continue = is_http_1_1_ && iequals(value, "100-continue");
    } else if (field == http::field::transfer_encoding && !iequals(value, "chunked")) {
      refuse(malformed("the only Transfer-Encoding accepted is chunked"));
    } else if (field == http::field::content_encoding && !iequals(value, "identity")) {
      refuse(error_response(415, error_name(ErrorCode::kBadRequest),
                            "send the body uncompressed, with no Content-Encoding"));
    }
  }

  void on_header_impl(error_code&) override {
    head.keep_alive = keep_alive();
    if (is_http_1_1_ && !head.host) refuse(malformed("the Host header is missing"));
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
