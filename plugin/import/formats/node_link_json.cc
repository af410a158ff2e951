// One JSON document with lists of nodes and links, as NetworkX, D3, Cytoscape and graphology write
// it, or a bare list of links. It is read as it comes, a node or a link at a time.
#include <array>
#include <iterator>
#include <nlohmann/json.hpp>
#include <unordered_set>
#include <utility>

#include "plugin/import/formats/formats.h"
#include "plugin/import/formats/node_link_graph.h"
#include "plugin/import/formats/strict_json.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"

namespace biwalk::import {
namespace {

// A stream's bytes as the parser takes them.
class JsonInput {
 public:
  struct Iterator {
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = std::ptrdiff_t;
    using pointer = const char*;
    using reference = char;

    char operator*() const { return input->stream_.peek(1)[0]; }
    Iterator& operator++() {
      input->advance();
      return *this;
    }
    bool operator==(const Iterator& /*end*/) const { return input->stream_.peek(1).empty(); }

    JsonInput* input;
  };

  explicit JsonInput(Stream& stream) : stream_(stream) {}

  uint64_t line() const { return line_; }
  void end_token() { token_bytes_ = 0; }

 private:
  void advance() {
    constexpr size_t kMostTokenBytes = size_t{2} << 20;
    const char byte = stream_.peek(1)[0];
    stream_.consume(1);
    if (byte == '\n') ++line_;
    // The parser would take a NUL for the end.
    if (byte == '\0') throw Refusal("the JSON holds a NUL byte", line_);
    if (++token_bytes_ > kMostTokenBytes) {
      throw Refusal("a value is longer than 2 MiB", line_, ErrorCode::kTooLarge);
    }
  }

  Stream& stream_;
  uint64_t line_ = 1;
  size_t token_bytes_ = 0;
};

class NodeLinkJsonReader : public nlohmann::json::json_sax_t {
 public:
  NodeLinkJsonReader(Stream& text, Reading& reading)
      : input_(text),
        reading_(reading),
        graph_(reading, {.by_default = Directedness::kUnstated, .has_labels = false}) {}

  void read() {
    const JsonInput::Iterator bytes = {&input_};
    nlohmann::json::sax_parse(bytes, bytes, this);
    if (!has_links_) {
      throw Refusal(
          "this JSON has no list of \"links\" or \"edges\"; write an edge on each line, as "
          "with `jq -c`");
    }
    end_nodes();
    graph_.finish();
    if (by_position_) reading_.note("the links' numbers are positions in the list of nodes");
    if (!better_names_.empty() && reading_.options().names.empty()) {
      reading_.note("the nodes are named by their ids; --names " + better_names_ +
                    " would name them by that attribute");
    }
    if (!has_direction_ && !reading_.options().undirected.has_value()) {
      reading_.note("no direction is stated; if the edges go both ways, pass --undirected");
    }
  }

  bool null() override { return take(Kind::kNull, "null"); }
  bool boolean(bool value) override { return take(Kind::kBoolean, value ? "true" : "false"); }
  bool number_integer(int64_t value) override {
    return take(Kind::kInteger, std::to_string(value));
  }
  bool number_unsigned(uint64_t value) override {
    return take(Kind::kInteger, std::to_string(value));
  }
  // The parser's text has the locale's decimal mark, so only an integer too large for it is kept.
  bool number_float(double value, const std::string& text) override {
    return is_digits(text) ? take(Kind::kInteger, text) : take(Kind::kReal, number_text(value));
  }
  bool string(std::string& value) override { return take(Kind::kString, std::move(value)); }
  bool binary(binary_t& /*value*/) override { return true; }

  bool key(std::string& name) override {
    input_.end_token();
    keys_.back() = std::move(name);
    return true;
  }

  bool start_object(size_t /*size*/) override {
    if (is_item()) {
      fields_.clear();
      item_line_ = input_.line();
    } else if (!(keys_.size() == list_depth_ + 1 && holds_fields(keys_.back()))) {
      take(Kind::kNested, "an object");
    }
    return descend();
  }

  bool end_object() override {
    keys_.pop_back();
    if (is_item()) is_node() ? add_node() : add_link();
    return true;
  }

  bool start_array(size_t /*size*/) override {
    const bool at_top = keys_.size() == 1 || (keys_.size() == 2 && keys_[0] == "elements");
    if (list_ != List::kNone) {
      take(Kind::kNested, "an array");
    } else if (keys_.empty() ||
               (at_top && is_one_of(keys_.back(), {"links", "edges", "nodes", "elements"}))) {
      list_ = !keys_.empty() && keys_.back() == "nodes" ? List::kNodes : List::kLinks;
      list_depth_ = keys_.size() + 1;
      has_links_ |= list_ == List::kLinks;
      nodes_ended_ |= keys_.empty();
    }
    return descend();
  }

  bool end_array() override {
    if (is_item() && std::exchange(list_, List::kNone) == List::kNodes) end_nodes();
    keys_.pop_back();
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& token,
                   const nlohmann::json::exception& error) override {
    if (contains(error.what(), "unexpected end of input") ||
        contains(error.what(), "missing closing")) {
      throw Refusal("the JSON is truncated", input_.line());
    }
    // The parser shows a control character as <U+000A>.
    const size_t control = token.rfind("<U+");
    const size_t start = control == std::string::npos ? 0 : control + 8;
    const size_t size = std::min<size_t>(token.size() - std::min(start, token.size()), 30);
    const std::string near = token.substr(token.size() - size);
    throw Refusal(contains(error.what(), "UTF-8") ? "the JSON is not UTF-8; name its --encoding"
                  : is_utf8(near)                 ? "bad JSON at " + cite(near)
                                                  : "bad JSON",
                  input_.line());
  }

 private:
  enum class Kind { kNull, kBoolean, kInteger, kReal, kString, kNested };
  enum class List { kNone, kNodes, kLinks };

  struct Field {
    std::string key;
    Kind kind;
    std::string text;
    bool nested = false;  // in the item's "data" or "attributes"
  };

  static bool holds_fields(std::string_view key) { return key == "data" || key == "attributes"; }
  // Whether a value here is an item of the open list.
  bool is_item() const { return list_ != List::kNone && keys_.size() == list_depth_; }

  bool descend() {
    constexpr size_t kMostDepth = 200;
    input_.end_token();
    if (keys_.size() == kMostDepth) throw Refusal("the JSON is nested too deeply", input_.line());
    keys_.emplace_back();
    return true;
  }

  bool take(Kind kind, std::string text) {
    constexpr size_t kMostFields = 1000;
    input_.end_token();
    if (list_ == List::kNone) {
      take_direction(kind, text);
    } else if (is_item()) {
      item_line_ = input_.line();
      fields_ = {{"id", kind, std::move(text)}};
      if (list_ == List::kNodes) {
        add_node();
      } else {
        reading_.bad_row(item_line_, BadRow("a link must be an object; write an edge on each line, "
                                            "as with `jq`, and transpose an edge index"));
      }
    } else if (keys_.size() == list_depth_ + 1 ||
               (keys_.size() == list_depth_ + 2 && holds_fields(keys_[list_depth_]))) {
      if (keys_.back().empty()) return true;
      if (fields_.size() == kMostFields) {
        throw Refusal("a node or a link has over 1,000 keys", input_.line(), ErrorCode::kTooLarge);
      }
      fields_.push_back({keys_.back(), kind, std::move(text), keys_.size() > list_depth_ + 1});
    }
    return true;
  }

  void take_direction(Kind kind, const std::string& text) {
    using enum Directedness;
    Directedness stated = kUnstated;
    if (keys_.size() == 1 && keys_[0] == "directed" && kind != Kind::kNull) {
      if (!is_one_of(text, {"true", "false", "1", "0"})) {
        throw Refusal("directed must be true or false, not " + cite(text), input_.line());
      }
      stated = is_one_of(text, {"true", "1"}) ? kDirected : kUndirected;
    } else if (keys_.size() == 2 && keys_[0] == "options" && keys_[1] == "type") {
      stated = text == "mixed" ? kDirected : directedness_of(text);
    }
    if (stated == kUnstated) return;
    has_direction_ = true;
    graph_.set_directedness(stated, input_.line());
  }

  // The first of these keys that the item has. Its own come before those of its attributes.
  const Field* find(std::initializer_list<std::string_view> keys) const {
    for (const bool nested : {false, true}) {
      for (const std::string_view key : keys) {
        for (const Field& field : fields_) {
          if (field.key == key && field.nested == nested) return &field;
        }
      }
    }
    return nullptr;
  }

  // Cytoscape may list both kinds together, and then needs no "group" to tell them apart.
  bool is_node() const {
    if (list_ == List::kNodes) return true;
    const Field* group = find({"group"});
    const Field* id = find({"id"});
    if (id == nullptr || !id->nested) return false;
    if (group != nullptr && !group->nested) return group->text == "nodes";
    return !find({"source", ends_.source, reading_.options().source}) ||
           !find({"target", ends_.target, reading_.options().target});
  }

  static const std::string& name_in(const Field& field) {
    if (field.kind == Kind::kString || field.kind == Kind::kInteger) return field.text;
    throw BadRow(cite(field.key) + " must be a string or an integer, not " + field.text);
  }

  void add_node() {
    std::string& id = ids_.emplace_back(std::to_string(ids_.size()));
    at_line(item_line_, reading_, [&] {
      const Field* key = find({"id", "key"});
      if (const Field* field = key != nullptr ? key : find({"name", "label"})) id = name_in(*field);
      // A number under "name" is only a name: D3's links then still count positions.
      has_numbered_ids_ |= key != nullptr && (key->kind == Kind::kInteger || is_digits(id));
      std::string label;
      for (const Field& field : fields_) {
        if (field.kind != Kind::kNull && graph_.names_node(field.key, "")) label = name_in(field);
        if (is_one_of(field.key, {"name", "label"}) && field.text != id) better_names_ = field.key;
      }
      // Without ids, only its position tells a node from another of the same name.
      if (key == nullptr && !names_seen_.insert(id).second) {
        throw Refusal("two nodes without an id are both named " + cite(id));
      }
      graph_.add_node(id, std::move(label), item_line_);
    });
  }

  void add_link() {
    at_line(item_line_, reading_, [&] {
      if (ends_.source.empty()) {
        std::vector<std::string> keys;
        keys.reserve(fields_.size());
        for (const Field& field : fields_) keys.push_back(field.key);
        ends_ = choose_end_keys(keys, reading_);
      }
      const Field* source = find({ends_.source});
      const Field* target = find({ends_.target});
      if (!source || !target)
        throw BadRow("the link has no " + cite(source ? ends_.target : ends_.source));
      Link link = {name_in(*source), name_in(*target), item_line_};
      for (const Field& field : fields_) {
        if (&field != source && &field != target) add_attribute(field, link);
      }
      if (source->kind != Kind::kInteger || target->kind != Kind::kInteger) {
        return graph_.add_link(std::move(link));
      }
      if (nodes_ended_) return add_numbered(std::move(link));
      early_links_.push_back(std::move(link));
    });
  }

  void add_attribute(const Field& field, Link& link) {
    if (field.kind == Kind::kBoolean && (field.key == "directed" || field.key == "undirected")) {
      const bool directed = (field.key == "directed") == (field.text == "true");
      link.directedness = directed ? Directedness::kDirected : Directedness::kUndirected;
    } else if (graph_.attributes().wants(field.key)) {
      if (field.nested && find({field.key}) != &field) return;
      const bool is_weight = graph_.attributes().is_weight(field.key);
      if (field.kind == Kind::kNull && !is_weight) return;
      link.attributes.push_back(
          {field.key, is_weight ? field.text : name_in(field), field.kind != Kind::kString});
    }
  }

  // D3 and old versions of NetworkX refer to a node by its position.
  void add_numbered(Link link) {
    if (!has_numbered_ids_ && !ids_.empty()) {
      by_position_ = true;
      for (std::string* end : {&link.source, &link.target}) {
        const uint64_t position = parse_as<uint64_t>(*end).value_or(ids_.size());
        if (position >= ids_.size()) throw BadRow("no node has the id or position " + *end);
        *end = ids_[position];
      }
    }
    graph_.add_link(std::move(link));
  }

  void end_nodes() {
    nodes_ended_ = true;
    for (Link& link : std::exchange(early_links_, {})) {
      at_line(link.line, reading_, [&] { add_numbered(std::move(link)); });
    }
  }

  JsonInput input_;
  Reading& reading_;
  NodeLinkGraph graph_;
  std::vector<std::string> keys_;  // the latest of each open object; empty for an array
  List list_ = List::kNone;
  size_t list_depth_ = 0;
  std::vector<Field> fields_;  // of the open item
  uint64_t item_line_ = 0;
  EndKeys ends_;

  std::vector<std::string> ids_;  // by position
  std::unordered_set<std::string> names_seen_;
  std::vector<Link> early_links_;  // whose numbers may be positions of nodes that are still to come
  bool has_numbered_ids_ = false;
  bool nodes_ended_ = false;
  bool by_position_ = false;
  bool has_links_ = false;
  bool has_direction_ = false;
  std::string better_names_;
};

bool is_node_link_json(const Head& head) {
  const std::string_view body = head.lower;
  if (opens_with(body, "[", {"{"})) return true;
  if (!opens_with(body, "{", {"\""})) return false;
  // In JSON Lines, the second line opens another object.
  const size_t line_end = std::min(body.find_first_of("\r\n"), body.size());
  const std::string_view first_line = trim(body.substr(0, line_end));
  if (first_line.ends_with('}') && line_end < body.size()) return false;
  if (first_line == "{" || contains(body, "\"multigraph\"")) return true;
  return std::ranges::any_of(
      std::array{"\"nodes\"", "\"links\"", "\"edges\"", "\"elements\""}, [&](std::string_view key) {
        const size_t at = body.find(key);
        return at != std::string_view::npos && opens_with(body.substr(at), key, {":[", ": ["});
      });
}

void read_node_link_json(Stream& text, Reading& reading) {
  reading.report().format = "node-link JSON";
  StrictJson json(text);
  NodeLinkJsonReader(json, reading).read();
}

}  // namespace

extern const Format kNodeLinkJson = {"node-link", "",
                                     Format::kEnds | Format::kAttributes | Format::kNames,
                                     is_node_link_json, read_node_link_json};

}  // namespace biwalk::import
