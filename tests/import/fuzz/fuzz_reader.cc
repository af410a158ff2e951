// Any bytes give a graph that a store could hold, or an Error. The build makes one target of this
// for each FUZZ_FORMAT. The input's last byte chooses the options, so a sample with a line end
// serves as a seed.
#include <cmath>
#include <cstdlib>

#include "plugin/import/read_graph.h"
#include "storage/text.h"

namespace biwalk::import {
namespace {

class CheckingSink : public EdgeSink {
 public:
  void set_directedness(Directedness /*directedness*/) override { begun_ = true; }

  void add_node(std::string_view name) override {
    constexpr size_t kMostNodes = 20000;  // a matrix may declare millions, which is only slow
    if (++nodes_ > kMostNodes) throw Error(ErrorCode::kStorage, "full");
    if (!begun_) std::abort();
    require_utf8(name);
  }

  void add_edge(std::string_view source, std::string_view target, double weight,
                std::string_view type) override {
    if (source.empty() || target.empty() || weight < 0) std::abort();
    if (weight != 0 && !std::isnormal(weight)) std::abort();
    add_node(source);
    add_node(target);
    require_utf8(type);
  }

 private:
  static void require_utf8(std::string_view text) {
    if (!is_utf8(text)) std::abort();
  }

  bool begun_ = false;
  size_t nodes_ = 0;
};

ImportOptions options_from(unsigned bits) {
  ImportOptions options;
  options.format = FUZZ_FORMAT;
  options.skip_bad_rows = (bits & 1) != 0;
  options.unweighted = (bits & 4) != 0;
  if ((bits & 16) != 0) options.names = "label";
  if ((bits & 32) != 0) options.source = (bits & 2) != 0 ? "3" : "a";
  if ((bits & 64) != 0) options.header = (bits & 8) != 0;
  if ((bits & 128) != 0) options.type = (bits & 2) != 0 ? "4" : "b";
  return options;
}

}  // namespace
}  // namespace biwalk::import

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace biwalk::import;
  if (size == 0) return 0;
  CheckingSink sink;
  IdClashes clashes;
  try {
    read_graph(open_memory({reinterpret_cast<const char*>(data), size - 1}), "in",
               options_from(data[size - 1]), sink, clashes);
  } catch (const biwalk::Error&) {
    return 0;
  }
  return 0;
}
