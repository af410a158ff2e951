#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/import/formats/edge_attributes.h"
#include "plugin/import/formats/node_names.h"

namespace biwalk::import {

// An edge between the ids that a file gave its nodes.
struct Link {
  struct Attribute {
    std::string name;
    std::string value;
    bool typed = false;  // written as a number
  };

  std::string source;
  std::string target;
  uint64_t line = 0;
  Directedness directedness = Directedness::kUnstated;  // if it differs from the graph's
  std::vector<Attribute> attributes = {};
};

// For the formats that list nodes and then links. It holds the nodes' names; a link is held only
// while the nodes at its ends, or the graph's direction, are still to come.
class NodeLinkGraph {
 public:
  struct Rules {
    Directedness by_default = Directedness::kUndirected;
    bool has_labels = true;              // they name the nodes, unless two are equal
    bool lists_every_node = false;       // so that a link to any other is bad
    std::string_view other_weight = {};  // an attribute that serves as `weight` does
  };

  NodeLinkGraph(Reading& reading, Rules rules);

  EdgeAttributes& attributes() { return attributes_; }
  // Whether this attribute of a node gives its name: the one of --names, or else `by_default`.
  bool names_node(std::string_view attribute, std::string_view by_default = "label") const;

  void set_directedness(Directedness directedness, uint64_t line);
  // `label` may be empty.
  void add_node(std::string id, std::string label, uint64_t line);
  void add_link(Link link);
  void finish();
  // After `finish`: a node that the file only counts. Nothing is held for it.
  void add_unlisted_node(const std::string& id);

 private:
  struct Node {
    std::string id;
    std::string label;
    uint64_t line;
  };

  bool knows_ends(const Link& link) const;
  void begin(Directedness first);
  void store(const Node& node);
  void store(const Link& link);
  void store_waiting_links();

  Reading& reading_;
  Rules rules_;
  EdgeAttributes attributes_;
  NodeNames names_;
  bool renaming_;
  bool begun_ = false;
  bool labelled_ = false;
  std::optional<Directedness> directedness_;
  std::vector<Node> waiting_nodes_;
  std::vector<Link> waiting_links_;
};

}  // namespace biwalk::import
