// GraphML, read here since Boost.Graph's reader drops the node ids.
#include <algorithm>
#include <map>
#include <utility>

#include "plugin/import/formats/edge_attributes.h"
#include "plugin/import/formats/formats.h"
#include "plugin/import/formats/node_names.h"
#include "plugin/import/formats/xml_reader.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"

namespace biwalk::import {
namespace {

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

class GraphmlReader : public XmlReader {
 public:
  explicit GraphmlReader(Reading& reading)
      : reading_(reading),
        renaming_(!reading.options().names.empty()),
        attributes_(reading),
        names_(reading) {}

  void read(Stream& text) {
    parse(text);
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
  void open(std::string_view tag, XmlAttributes attributes) override {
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
      open_graph(element, attributes["edgedefault"]);
    } else if (tag == "node") {
      element.id = attributes["id"];
    } else if (tag == "edge") {
      open_edge(element, attributes);
    } else if (tag == "data" || tag == "default") {
      element.id = attributes["key"];
      value_depth_ = open_.size() + 1;
      text_.clear();
    } else if (tag == "hyperedge" || tag == "locator") {
      throw Refusal("a " + element.tag + " cannot be imported; write plain edges instead", line());
    }
    open_.push_back(std::move(element));
  }

  void open_key(XmlAttributes attributes) {
    const std::string id(attributes["id"]);
    const std::string_view name = attributes["attr.name"];
    const std::string_view owner = attributes["for"];
    last_key_ = &keys_[id];
    *last_key_ = {name.empty() ? id : std::string(name), is_one_of(owner, {"node", "all", ""}),
                  is_one_of(owner, {"edge", "all", ""}),
                  is_one_of(attributes["attr.type"], {"int", "long", "float", "double"})};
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

  void open_edge(Element& edge, XmlAttributes attributes) const {
    edge.id = attributes["source"];
    edge.target = attributes["target"];
    const std::string directed = lower_case(attributes["directed"]);
    if (is_one_of(directed, {"true", "1"})) {
      edge.directedness = Directedness::kDirected;
    } else if (is_one_of(directed, {"false", "0"})) {
      edge.directedness = Directedness::kUndirected;
    } else if (!directed.empty()) {
      throw Refusal("directed must be true or false, not " + cite(directed), line());
    }
  }

  void add_text(std::string_view text) override {
    if (value_depth_ == 0) return;
    const bool is_label = open_.back().tag == "NodeLabel";
    if (open_.size() != value_depth_ && !is_label) return;
    std::string& value = is_label ? open_.back().label : text_;
    if (value.size() < kMostValueBytes) value += text;
  }

  void close() override {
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

void read_graphml(Stream& text, Reading& reading) {
  reading.report().format = "GraphML";
  GraphmlReader(reading).read(text);
}

}  // namespace

extern const Format kGraphml = {"graphml", "graphml", Format::kAttributes | Format::kNames,
                                is_graphml, read_graphml};

}  // namespace biwalk::import
