// GraphML through expat, since Boost.Graph's reader drops the node ids. Expat fetches nothing
// unless it is given a handler for external entities, and it is given none.
#include <expat.h>

#include <algorithm>
#include <exception>
#include <map>
#include <new>
#include <utility>

#include "plugin/import/column_names.h"
#include "plugin/import/edge_attributes.h"
#include "plugin/import/formats.h"
#include "plugin/import/node_names.h"
#include "plugin/import/text.h"

namespace biwalk::import {
namespace {

constexpr size_t kMostDepth = 200;
constexpr size_t kMostValueBytes = size_t{64} << 10;
constexpr size_t kMostTokenBytes = size_t{2} << 20;

struct Key {
  std::string name;
  bool for_nodes = false;
  bool for_edges = false;
  bool numeric = false;
  std::optional<std::string> by_default = {};
};

struct Value {
  const Key* key;
  std::string text;
};

// An element that is still open. Only a node or an edge uses all the fields.
struct Element {
  std::string tag;
  uint64_t line = 0;
  Directedness directedness = Directedness::kUnstated;
  std::string id = {};  // an edge's source
  std::string target = {};
  std::string label = {};  // as yEd draws it
  std::vector<Value> values = {};
};

std::string_view attribute(const XML_Char** attributes, std::string_view name) {
  for (; *attributes != nullptr; attributes += 2) {
    if (name == attributes[0]) return attributes[1];
  }
  return "";
}

class GraphmlReader {
 public:
  explicit GraphmlReader(Reading& reading)
      : reading_(reading),
        renaming_(!reading.options().names.empty()),
        attributes_(reading),
        names_(reading),
        parser_(XML_ParserCreate("UTF-8"), XML_ParserFree) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), guarded<&GraphmlReader::open>,
                          guarded<&GraphmlReader::close>);
    XML_SetCharacterDataHandler(parser_.get(), guarded<&GraphmlReader::add_text>);
    XML_SetEntityDeclHandler(parser_.get(), guarded<&GraphmlReader::declare_entity>);
    XML_SetSkippedEntityHandler(parser_.get(), guarded<&GraphmlReader::skip_entity>);
    XML_SetStartDoctypeDeclHandler(parser_.get(), guarded<&GraphmlReader::open_doctype>);
  }

  void read(Text& text) {
    for (bool last = false; !last;) {
      std::string_view block = text.stream().peek(kBlockBytes);
      last = block.size() < kBlockBytes;
      // Cut after a character that is ASCII, so that each block can be decoded by itself.
      if (const size_t end = block.find_last_of(">\n "); !last && end != std::string_view::npos) {
        block = block.substr(0, end + 1);
      }
      parse(text, block, last);
      text.stream().consume(block.size());
    }
    if (graphs_ == 0) throw Refusal("the file holds no graph");
    for (const Element& edge : waiting_) add_edge(edge);
    attributes_.finish();
    if (renaming_) return names_.finish();
    if (!better_names_.empty()) {
      reading_.note("the nodes are named by their ids; --names " + better_names_ +
                    " would name them by that attribute");
    }
  }

 private:
  // No exception may pass through expat, which is C.
  template <auto method, typename... Arguments>
  static void guarded(void* data, Arguments... arguments) {
    auto& reader = *static_cast<GraphmlReader*>(data);
    if (reader.failure_) return;
    reader.unparsed_ = 0;
    try {
      (reader.*method)(arguments...);
    } catch (...) {
      reader.failure_ = std::current_exception();
      XML_StopParser(reader.parser_.get(), XML_FALSE);
    }
  }

  uint64_t line() const { return XML_GetCurrentLineNumber(parser_.get()); }

  void parse(Text& text, std::string_view block, bool last) {
    try {
      block = text.decode(block);
    } catch (const std::runtime_error&) {
      // Left as it is, so that expat stops at the very line.
    }
    unparsed_ += block.size();
    const auto status =
        XML_Parse(parser_.get(), block.data(), static_cast<int>(block.size()), last);
    if (failure_) std::rethrow_exception(failure_);
    if (unparsed_ > kMostTokenBytes) {
      throw Refusal("a tag or comment is longer than 2 MiB", line(), ErrorCode::kTooLarge);
    }
    if (status == XML_STATUS_OK) return;
    const XML_Error code = XML_GetErrorCode(parser_.get());
    if (code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN) {
      throw Refusal("the XML is truncated", line());
    }
    throw Refusal(
        std::string("bad XML: ") + XML_ErrorString(code) +
            (code == XML_ERROR_INVALID_TOKEN ? "; if it is not UTF-8, pass --encoding" : ""),
        line());
  }

  void declare_entity(const XML_Char* name, int /*is_parameter*/, const XML_Char* /*value*/,
                      int /*size*/, const XML_Char* /*base*/, const XML_Char* /*system_id*/,
                      const XML_Char* /*public_id*/, const XML_Char* /*notation*/) {
    skip_entity(name, 0);
  }

  void skip_entity(const XML_Char* name, int /*is_parameter*/) {
    throw Refusal("the entity " + cite(name) + " is not resolved, for safety; write out its text",
                  line());
  }

  void open_doctype(const XML_Char* /*name*/, const XML_Char* /*system_id*/,
                    const XML_Char* /*public_id*/, int /*has_subset*/) {
    has_doctype_ = true;
  }

  // Under a DTD that it has not read, expat drops unknown entities from attributes without a word.
  void require_known_entities() {
    int offset = 0;
    int size = 0;
    const char* input = XML_GetInputContext(parser_.get(), &offset, &size);
    if (input == nullptr) return;
    std::string_view tag(input + offset,
                         static_cast<size_t>(XML_GetCurrentByteCount(parser_.get())));
    while (contains(tag, "&")) {
      tag.remove_prefix(tag.find('&') + 1);
      const std::string name(tag.substr(0, tag.find(';')));
      if (!name.starts_with('#') && !is_one_of(name, {"amp", "lt", "gt", "quot", "apos"})) {
        skip_entity(name.c_str(), 0);
      }
    }
  }

  void open(const XML_Char* name, const XML_Char** attributes) {
    if (has_doctype_) require_known_entities();
    std::string_view tag = name;
    tag.remove_prefix(tag.find(':') + 1);
    if (open_.size() == kMostDepth) throw Refusal("the XML is nested too deeply", line());
    if (open_.empty() && tag != "graphml") {
      throw Refusal("this XML is not GraphML: its root is " + cite(tag), line());
    }
    Element element = {std::string(tag), line()};
    if (!open_.empty()) element.directedness = open_.back().directedness;
    if (value_depth_ > 0) {
      element.tag = tag == "NodeLabel" ? tag : "";  // whatever is inside a value is not structure
    } else if (tag == "key") {
      open_key(attributes);
    } else if (tag == "graph") {
      open_graph(element, attribute(attributes, "edgedefault"));
    } else if (tag == "node") {
      element.id = attribute(attributes, "id");
    } else if (tag == "edge") {
      open_edge(element, attributes);
    } else if (tag == "data" || tag == "default") {
      element.id = attribute(attributes, "key");
      value_depth_ = open_.size() + 1;
      text_.clear();
    } else if (tag == "hyperedge" || tag == "locator") {
      throw Refusal("a " + element.tag + " cannot be imported; write plain edges instead", line());
    }
    open_.push_back(std::move(element));
  }

  void open_key(const XML_Char** attributes) {
    const std::string id(attribute(attributes, "id"));
    const std::string_view name = attribute(attributes, "attr.name");
    const std::string_view owner = attribute(attributes, "for");
    last_key_ = &keys_[id];
    *last_key_ = {
        name.empty() ? id : std::string(name), is_one_of(owner, {"node", "all", ""}),
        is_one_of(owner, {"edge", "all", ""}),
        is_one_of(attribute(attributes, "attr.type"), {"int", "long", "float", "double"})};
  }

  void open_graph(Element& graph, std::string_view edge_default) {
    if (!edge_default.empty()) graph.directedness = directedness_of(edge_default);
    if (!edge_default.empty() && graph.directedness == Directedness::kUnstated) {
      throw Refusal("edgedefault must be directed or undirected, not " + cite(edge_default),
                    line());
    }
    if (open_.size() > 1) return;
    if (++graphs_ > 1) throw Refusal("the file holds several graphs; keep one in each", line());
    at_line(line(), reading_, [&] { reading_.set_directedness(graph.directedness); });
  }

  void open_edge(Element& edge, const XML_Char** attributes) const {
    edge.id = attribute(attributes, "source");
    edge.target = attribute(attributes, "target");
    const std::string directed = lower_case(attribute(attributes, "directed"));
    if (is_one_of(directed, {"true", "1"})) {
      edge.directedness = Directedness::kDirected;
    } else if (is_one_of(directed, {"false", "0"})) {
      edge.directedness = Directedness::kUndirected;
    } else if (!directed.empty()) {
      throw Refusal("directed must be true or false, not " + cite(directed), line());
    }
  }

  void add_text(const XML_Char* text, int size) {
    if (value_depth_ == 0) return;
    const bool is_label = open_.back().tag == "NodeLabel";
    if (open_.size() != value_depth_ && !is_label) return;
    std::string& value = is_label ? open_.back().label : text_;
    // What is cut here is far too long for a name, a type or a weight in any case.
    if (value.size() < kMostValueBytes) value.append(text, static_cast<size_t>(size));
  }

  void close(const XML_Char* /*name*/) {
    Element element = std::move(open_.back());
    open_.pop_back();
    if (open_.size() + 1 == value_depth_) return close_value(element);
    if (value_depth_ > 0) {
      std::string& label = open_[value_depth_ - 2].label;
      if (label.empty()) label = trim(element.label);
      return;
    }
    if (element.tag != "node" && element.tag != "edge") return;
    if (graphs_ == 0) throw Refusal("a node or an edge stands outside the graph", element.line);
    if (element.tag == "node") {
      at_line(element.line, reading_, [&] { add_node(element); });
    } else if (renaming_ && !(names_.find(element.id) && names_.find(element.target))) {
      waiting_.push_back(std::move(element));
    } else {
      add_edge(element);
    }
  }

  void close_value(const Element& value) {
    value_depth_ = 0;
    Element& owner = open_.back();
    if (owner.tag == "key" && value.tag == "default") {
      if (!last_key_->by_default) defaults_.push_back(last_key_);
      last_key_->by_default = text_;
    } else if (owner.tag == "node" || owner.tag == "edge") {
      // Some writers declare no keys, and use the attribute's name for the key.
      const Key& key = keys_.try_emplace(value.id, Key{value.id}).first->second;
      owner.values.push_back({&key, text_});
    }
  }

  void add_node(const Element& node) {
    if (node.id.empty()) throw BadRow("the node has no id");
    if (!renaming_) {
      if (better_names_.empty()) look_for_better_names(node);
      return reading_.add_node(node.id);
    }
    const std::string wanted = lower_case(reading_.options().names);
    std::string_view name = wanted == "label" ? std::string_view(node.label) : "";
    for (const Key* key : defaults_) {
      if (key->for_nodes && key->by_default && lower_case(key->name) == wanted) {
        name = *key->by_default;
      }
    }
    for (const Value& value : node.values) {
      if (lower_case(value.key->name) == wanted) name = value.text;
    }
    reading_.add_node(names_.assign(node.id, std::string(trim(name))));
  }

  void look_for_better_names(const Element& node) {
    if (!node.label.empty() && node.label != node.id) better_names_ = "label";
    for (const Value& value : node.values) {
      const std::string name = lower_case(value.key->name);
      if (is_one_of(name, {"name", "label"}) && value.text != node.id) better_names_ = name;
    }
  }

  void add_edge(const Element& edge) {
    at_line(edge.line, reading_, [&] {
      attributes_.clear();
      for (const Key* key : defaults_) {
        if (key->for_edges && key->by_default) {
          attributes_.set(key->name, trim(*key->by_default), key->numeric);
        }
      }
      for (const Value& value : edge.values) {
        const std::string_view text = trim(value.text);
        if (!text.empty()) attributes_.set(value.key->name, text, value.key->numeric);
      }
      attributes_.add_edge(name_of(edge.id), name_of(edge.target), edge.directedness);
    });
  }

  const std::string& name_of(const std::string& id) {
    return renaming_ && !id.empty() ? names_.assign(id, "") : id;
  }

  Reading& reading_;
  const bool renaming_;
  EdgeAttributes attributes_;
  NodeNames names_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  std::exception_ptr failure_;
  size_t unparsed_ = 0;  // bytes given to expat since it last reported something
  bool has_doctype_ = false;

  std::map<std::string, Key> keys_;
  std::vector<const Key*> defaults_;
  Key* last_key_ = nullptr;
  std::vector<Element> open_;
  size_t value_depth_ = 0;  // of the open <data> or <default>, if there is one
  std::string text_;
  size_t graphs_ = 0;
  std::vector<Element> waiting_;  // edges that came before their nodes' names
  std::string better_names_;
};

// Other XML is taken too, so that the reader can say what it found.
bool is_graphml(const Head& head) {
  return head.is_xml() && !head.lower.starts_with("<!doctype html") &&
         head.lower.find("<graphml") <= head.lower.find("<gexf");
}

void read_graphml(Text& text, Reading& reading) {
  reading.report().format = "GraphML";
  GraphmlReader(reading).read(text);
}

}  // namespace

extern const Format kGraphml = {"graphml", "graphml", Format::kAttributes | Format::kNames,
                                is_graphml, read_graphml};

}  // namespace biwalk::import
