// Any bytes give the same request, or none, whether they arrive at once or in pieces. The input's
// last byte is the size of a piece.
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <tuple>

#include "tools/server/request_reader.h"

namespace biwalk::server {
namespace {

constexpr size_t kMaxBodyBytes = 100;

// The method, path, host, token and body, and the bytes that belong to the next request.
using Request = std::tuple<std::string, std::string, std::optional<std::string>,
                           std::optional<std::string>, std::string, std::string>;

std::optional<Request> read_in_pieces(std::string_view bytes, size_t piece_size) {
  using Progress = RequestReader::Progress;
  RequestReader reader(kMaxBodyBytes);
  std::string input;
  for (Progress progress = Progress::kNeedMore; progress != Progress::kComplete;) {
    if (progress == Progress::kNeedMore) {
      if (bytes.empty()) return std::nullopt;
      const std::string_view piece = bytes.substr(0, piece_size);
      input += piece;
      bytes.remove_prefix(piece.size());
    }
    progress = reader.read(input);
    if (reader.body().size() > kMaxBodyBytes) std::abort();
    if (progress != Progress::kRefused) continue;
    if (reader.refusal().status / 100 != 4) std::abort();
    return std::nullopt;
  }
  const RequestHead& head = reader.head();
  input += bytes;
  return Request(head.method, head.path, head.host, head.authorization, reader.body(), input);
}

}  // namespace
}  // namespace biwalk::server

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using biwalk::server::read_in_pieces;
  if (size == 0) return 0;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size - 1);
  if (read_in_pieces(bytes, size) != read_in_pieces(bytes, 1U + data[size - 1] % 32U)) std::abort();
  return 0;
}
