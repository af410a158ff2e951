// The Graph Modelling Language: keys, each with a number, a string or a list of further keys.
#include <utility>

#include "plugin/import/formats/formats.h"
#include "plugin/import/formats/node_link_graph.h"
#include "plugin/import/io/lines.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

struct GmlToken {
  enum class Kind { kEnd, kOpen, kClose, kWord, kString };

  Kind kind = Kind::kEnd;
  std::string text = {};
};

class GmlReader {
 public:
  GmlReader(Stream& text, Reading& reading)
      : stream_(text), graph_(reading, {.lists_every_node = true, .other_weight = "value"}) {}

  void read() {
    bool found = false;
    read_list(0, [&](const std::string& key, const GmlToken& value) {
      if (key != "graph" || value.kind != Kind::kOpen) return false;
      if (std::exchange(found, true)) {
        throw Refusal("the file holds several graphs; keep one in each", line_);
      }
      read_graph();
      return true;
    });
    if (!found) throw Refusal("this is not GML, which has a list `graph [ ... ]`");
    graph_.finish();
  }

 private:
  using Kind = GmlToken::Kind;

  // Gives each entry to `take`, which says whether it read a list. Other lists are passed over.
  template <typename Take>
  void read_list(size_t depth, const Take& take) {
    for (GmlToken key = scan(); key.kind != (depth == 0 ? Kind::kEnd : Kind::kClose);
         key = scan()) {
      require_more(key);
      if (key.kind != Kind::kWord || is_number(key.text)) {
        throw Refusal("expected a key of GML, not " + cite(key.text), line_);
      }
      const GmlToken value = scan();
      require_more(value);
      if (value.kind == Kind::kClose) throw Refusal(cite(key.text) + " has no value", line_);
      if (!take(key.text, value) && value.kind == Kind::kOpen) skip_list();
    }
  }

  void skip_list() {
    for (size_t open = 1; open > 0;) {
      const GmlToken token = scan();
      require_more(token);
      if (token.kind == Kind::kOpen) ++open;
      if (token.kind == Kind::kClose) --open;
    }
  }

  void require_more(const GmlToken& token) const {
    if (token.kind == Kind::kEnd) throw Refusal("the GML is truncated", line_);
  }

  Directedness directedness_in(const GmlToken& value) const {
    const std::string word = lower_case(value.text);
    if (is_one_of(word, {"1", "true"})) return Directedness::kDirected;
    if (is_one_of(word, {"0", "false"})) return Directedness::kUndirected;
    throw Refusal("directed must be 0 or 1, not " + cite(value.text), line_);
  }

  void read_graph() {
    read_list(1, [&](const std::string& key, const GmlToken& value) {
      if (key == "directed") graph_.set_directedness(directedness_in(value), line_);
      if (value.kind != Kind::kOpen || (key != "node" && key != "edge")) return false;
      key == "node" ? read_node() : read_edge();
      return true;
    });
  }

  void read_node() {
    const uint64_t line = line_;
    std::string id;
    std::string label;
    std::string name;  // where igraph keeps it
    read_list(2, [&](const std::string& key, const GmlToken& value) {
      if (value.kind == Kind::kOpen) return false;
      // An attribute of the same name may follow the format's own.
      if (key == "id" && id.empty()) id = value.text;
      if (graph_.names_node(key)) label = value.text;
      if (graph_.names_node(key, "name")) name = value.text;
      return false;
    });
    graph_.add_node(std::move(id), std::move(label.empty() ? name : label), line);
  }

  void read_edge() {
    Link link = {"", "", line_};
    read_list(2, [&](const std::string& key, const GmlToken& value) {
      if (key == "source" || key == "target") {
        std::string& end = key == "source" ? link.source : link.target;
        if (end.empty() && value.kind != Kind::kOpen) end = value.text;
      } else if (key == "directed") {
        link.directedness = directedness_in(value);
      } else if (key != "id" && link.attributes.size() < 8 && graph_.attributes().wants(key)) {
        link.attributes.push_back({key, value.text, value.kind == Kind::kWord});
      }
      return false;
    });
    graph_.add_link(std::move(link));
  }

  // Removes the bytes before the first of `stops`, or before the end, and returns them.
  std::string_view take_until(std::string_view stops) {
    std::string_view bytes = stream_.peek(1);
    size_t size = bytes.find_first_of(stops);
    while (size == std::string_view::npos) {
      const size_t seen = bytes.size();
      if (seen > kMaxLineBytes) {
        throw Refusal("a word or a string is longer than 1 MiB", line_, ErrorCode::kTooLarge);
      }
      bytes = stream_.peek(seen + 1);
      size = bytes.size() == seen ? seen : bytes.find_first_of(stops, seen);
    }
    stream_.consume(size);
    return bytes.substr(0, size);
  }

  GmlToken scan() {
    while (true) {
      const std::string_view rest = stream_.peek(1);
      if (rest.empty()) return {};
      const char next = rest[0];
      if (next == '#') {
        take_until("\r\n");
      } else if (!contains(" \t\r\n[]\"", {&next, 1})) {
        return {Kind::kWord, std::string(require_utf8(take_until(" \t\r\n[]\""), line_))};
      } else {
        stream_.consume(1);
        if (next == '\n') ++line_;
        if (next == '[') return {Kind::kOpen, "["};
        if (next == ']') return {Kind::kClose, "]"};
        if (next == '"') return {Kind::kString, scan_string()};
      }
    }
  }

  std::string scan_string() {
    const std::string text(require_utf8(take_until("\""), line_));
    if (stream_.peek(1).empty()) throw Refusal("a quote is never closed", line_);
    stream_.consume(1);
    line_ += static_cast<uint64_t>(std::ranges::count(text, '\n'));
    return decode_entities(text);
  }

  Stream& stream_;
  NodeLinkGraph graph_;
  uint64_t line_ = 1;
};

// "graph [", first or after a line that names the file's creator.
bool is_gml(const Head& head) {
  const std::string_view body = head.body;
  if (starts_with_any(body, {"creator", "version", "comment"})) {
    for (size_t at = 0; (at = body.find("graph", at + 1)) != std::string_view::npos;) {
      if (trim(body.substr(at + 5)).starts_with('[')) return true;
    }
  }
  return opens_with(body, "graph", {"["});
}

void read_gml(Stream& text, Reading& reading) {
  reading.report().format = "GML";
  GmlReader(text, reading).read();
}

}  // namespace

extern const Format kGml = {"gml", "gml", Format::kAttributes | Format::kNames, is_gml, read_gml};

}  // namespace biwalk::import
