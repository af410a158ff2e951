// Any messages give cells that lie within them, or one of the two errors that a follower recovers
// from. In the input, each message comes after a byte with its length.
#include <cstdlib>
#include <vector>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/pgoutput.h"

namespace biwalk::postgres {
namespace {

using namespace std::string_view_literals;

// Describes table 0, with the columns s, t and w in its identity, so that a change is within reach.
constexpr std::string_view kRelation =
    "R\0\0\0\0public\0orders\0f\0\3"
    "\1s\0\0\0\0\0\0\0\0\0\1t\0\0\0\0\0\0\0\0\0\1w\0\0\0\0\0\0\0\0\0"sv;

void check(Decoder& decoder, std::string_view payload, bool has_envelope) {
  // In memory of its exact size, so that the sanitizer sees any read beyond it.
  const std::string whole = (has_envelope ? "" : std::string(25, 'w')).append(payload);
  const std::vector<char> bytes(whole.begin(), whole.end());
  const Message message = decoder.decode({bytes.data(), bytes.size()});
  const Change* change = std::get_if<Change>(&message);
  if (change == nullptr) return;
  for (const std::optional<Cells>& row : {change->before, change->after}) {
    for (const std::optional<std::string_view>& cell : row.value_or(Cells())) {
      if (!cell) continue;
      if (cell->data() < bytes.data()) std::abort();
      if (cell->data() + cell->size() > bytes.data() + bytes.size()) std::abort();
    }
  }
}

}  // namespace
}  // namespace biwalk::postgres

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace biwalk::postgres;
  Decoder decoder({"s", "t", "w", ""});
  check(decoder, kRelation, false);
  try {
    for (std::string_view rest(reinterpret_cast<const char*>(data), size); !rest.empty();) {
      // The length's highest bit tells a message that brings its own envelope.
      const auto length = static_cast<uint8_t>(rest[0]);
      const std::string_view payload = rest.substr(1, length % 128U);
      rest.remove_prefix(1 + payload.size());
      check(decoder, payload, length >= 128);
    }
  } catch (const ServerError&) {
    return 0;
  } catch (const NeedsCopy&) {
    return 0;
  }
  return 0;
}
