// Whatever the names, an export reads back as the same graph. The input is a byte of options and
// then names, between bytes that are not UTF-8.
#include <cstdlib>
#include <vector>

#include "plugin/import/formats/edge_list_writer.h"
#include "storage/text.h"
#include "tests/import/recorded_graph.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace biwalk;
  if (size == 0) return 0;
  std::vector<std::string> names(1);
  for (std::string_view rest(reinterpret_cast<const char*>(data) + 1, size - 1); !rest.empty();) {
    const size_t length = first_character(rest).size;
    if (length == 0) names.emplace_back();
    names.back() += rest.substr(0, length);
    rest.remove_prefix(length == 0 ? 1 : length);
  }
  const import::EdgeListStyle style = {true, (data[0] & 1) != 0, (data[0] & 2) != 0};
  std::string text;
  const auto append = [&](std::string_view bytes) { text += bytes; };
  import::EdgeListWriter writer(style, append);
  tests::RecordedGraph written;
  for (size_t i = 0; i + 2 < names.size(); i += 3) {
    if (names[i].empty() || names[i + 1].empty()) continue;
    const std::string type = style.typed ? names[i + 2] : "";
    const double weight = static_cast<double>(names[i + 2].size()) * 1.125;
    writer.add_edge(names[i], names[i + 1], weight, type);
    written.add_edge(names[i], names[i + 1], weight, type);
  }
  writer.flush();
  const tests::RecordedGraph read = tests::record(text);
  if (read.edges != written.edges || read.nodes != written.nodes) std::abort();
  return 0;
}
