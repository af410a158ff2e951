// Gephi's GEXF. Time is ignored: the graph has every node and edge that ever exists.
#include <map>
#include <set>
#include <utility>

#include "plugin/import/formats/formats.h"
#include "plugin/import/formats/node_link_graph.h"
#include "plugin/import/formats/xml_reader.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"

namespace biwalk::import {
namespace {

class GexfReader : public XmlReader {
 public:
  explicit GexfReader(Reading& reading) : reading_(reading), graph_(reading, {}) {}

  void read(Stream& text) {
    parse(text);
    if (!has_graph_) throw Refusal("the file holds no graph");
    graph_.finish();
  }

 private:
  struct Declared {
    std::string title;
    bool numeric = false;
    std::optional<std::string> by_default = {};
  };
  using Declarations = std::map<std::string, Declared, std::less<>>;

  struct OpenNode {
    std::string id;
    std::string label;
    uint64_t line;
  };

  void open(std::string_view tag, XmlAttributes attributes) override {
    if (tags_.empty() && tag != "gexf") {
      throw Refusal("this XML is not GEXF: its root is " + cite(tag), line());
    }
    const std::string parent = tags_.empty() ? "" : tags_.back();
    tags_.emplace_back();
    if (tag == "graph") {
      open_graph(attributes);
    } else if (tag == "attributes") {
      declaring_ = attributes["class"] == "edge"   ? &of_edges_
                   : attributes["class"] == "node" ? &of_nodes_
                                                   : &of_others_;
    } else if (tag == "attribute" && parent == "attributes") {
      declare(attributes);
    } else if (tag == "default" && parent == "attribute") {
      declared_->by_default = "";
    } else if (tag == "node" || tag == "edge") {
      if (!has_graph_ || link_) throw Refusal("a " + std::string(tag) + " is out of place", line());
      tag == "node" ? open_node(attributes) : open_edge(attributes);
    } else if (tag == "attvalue") {
      // Version 1.0 has `id` in place of `for`.
      set_value(attributes["for"].empty() ? attributes["id"] : attributes["for"],
                attributes["value"]);
    } else {
      return;
    }
    tags_.back() = tag;
  }

  void add_text(std::string_view text) override {
    if (tags_.back() != "default") return;
    if (auto& value = declared_->by_default; value && value->size() < kMostValueBytes)
      *value += text;
  }

  void close() override {
    if (tags_.back() == "node") {
      OpenNode& node = nodes_.back();
      graph_.add_node(std::move(node.id), std::move(node.label), node.line);
      nodes_.pop_back();
    } else if (tags_.back() == "edge" && link_) {
      graph_.add_link(std::move(*link_));
      link_.reset();
    }
    tags_.pop_back();
  }

  void open_graph(XmlAttributes attributes) {
    if (std::exchange(has_graph_, true)) {
      throw Refusal("the file holds several graphs; keep one in each", line());
    }
    const std::string_view type = attributes["defaultedgetype"];
    Directedness directedness = type.empty() ? Directedness::kUndirected : directedness_of(type);
    if (type == "mixed") directedness = Directedness::kDirected;  // not in the format, but Gephi's
    if (directedness == Directedness::kUnstated) {
      throw Refusal("defaultedgetype must be directed, undirected or mutual, not " + cite(type),
                    line());
    }
    graph_.set_directedness(directedness, line());
  }

  void declare(XmlAttributes attributes) {
    const std::string id(attributes["id"]);
    declared_ = &(*declaring_)[id];
    *declared_ = {attributes["title"].empty() ? id : std::string(attributes["title"]),
                  is_one_of(attributes["type"], {"integer", "long", "float", "double"})};
  }

  void open_node(XmlAttributes attributes) {
    OpenNode node = {std::string(attributes["id"]), "", line()};
    for (const char* name : {"id", "label"}) {
      if (graph_.names_node(name)) node.label = attributes[name];
    }
    nodes_.push_back(std::move(node));
  }

  void open_edge(XmlAttributes attributes) {
    const std::string_view type = attributes["type"];
    Link& link =
        link_.emplace(Link{std::string(attributes["source"]), std::string(attributes["target"]),
                           line(), directedness_of(type)});
    weights_.clear();
    for (const auto& [id, declared] : of_edges_) {
      if (declared.by_default) set(link, declared.title, *declared.by_default, declared.numeric);
    }
    set(link, "weight", attributes["weight"], true);
    set(link, "label", attributes["label"], false);
    // `kind` tells parallel edges apart. NetworkX writes an edge's own type in place of its
    // direction.
    set(link, graph_.attributes().is_type("kind") ? "kind" : "type", attributes["kind"], false);
    if (link.directedness == Directedness::kUnstated) set(link, "type", type, false);
  }

  void set_value(std::string_view id, std::string_view value) {
    const Declarations& declarations = link_ ? of_edges_ : of_nodes_;
    const auto found = declarations.find(id);
    const Declared declared =
        found == declarations.end() ? Declared{std::string(id)} : found->second;
    if (!link_) {
      const bool asked = !reading_.options().names.empty() && graph_.names_node(declared.title);
      if (asked && !nodes_.empty()) nodes_.back().label = value;
      return;
    }
    if (graph_.attributes().is_weight(declared.title) && !weights_.emplace(id).second) {
      throw Refusal("this edge's weight changes over time; export one moment, or pass --unweighted",
                    line());
    }
    set(*link_, declared.title, value, declared.numeric);
  }

  void set(Link& link, std::string_view name, std::string_view value, bool typed) {
    if (trim(value).empty() || !graph_.attributes().wants(name)) return;
    std::erase_if(link.attributes, [&](const auto& earlier) { return earlier.name == name; });
    link.attributes.push_back({std::string(name), std::string(trim(value)), typed});
  }

  Reading& reading_;
  NodeLinkGraph graph_;
  bool has_graph_ = false;
  std::vector<std::string> tags_;  // of the open elements; empty for those that mean nothing here
  Declarations of_nodes_;
  Declarations of_edges_;
  Declarations of_others_;
  Declarations* declaring_ = nullptr;
  Declared* declared_ = nullptr;
  std::vector<OpenNode> nodes_;  // they may nest
  std::optional<Link> link_;
  std::set<std::string> weights_;  // the ids of those among its values
};

bool is_gexf(const Head& head) {
  return head.is_xml() && head.lower.find("<gexf") < head.lower.find("<graphml");
}

void read_gexf(Stream& text, Reading& reading) {
  reading.report().format = "GEXF";
  GexfReader(reading).read(text);
}

}  // namespace

extern const Format kGexf = {"gexf", "gexf", Format::kAttributes | Format::kNames, is_gexf,
                             read_gexf};

}  // namespace biwalk::import
