#include "plugin/import/formats/node_link_graph.h"

#include <unordered_map>
#include <utility>

#include "plugin/import/io/text.h"

namespace biwalk::import {

NodeLinkGraph::NodeLinkGraph(Reading& reading, Rules rules)
    : reading_(reading),
      rules_(rules),
      attributes_(reading, rules.other_weight),
      names_(reading),
      renaming_(rules.has_labels || !reading.options().names.empty()) {}

bool NodeLinkGraph::names_node(std::string_view attribute, std::string_view by_default) const {
  const std::string& wanted = reading_.options().names;
  return lower_case(attribute) == lower_case(wanted.empty() ? by_default : wanted);
}

void NodeLinkGraph::set_directedness(Directedness directedness, uint64_t line) {
  using enum Directedness;
  if (begun_ && (directedness == kUndirected) != (directedness_ == kUndirected) &&
      reading_.options().undirected != true) {
    throw Refusal("the graph's direction comes too long after its edges; move it above them", line);
  }
  if (!begun_) directedness_ = directedness;
}

void NodeLinkGraph::add_node(std::string id, std::string label, uint64_t line) {
  Node node = {std::move(id), std::move(label), line};
  labelled_ |= !node.label.empty() && node.label != node.id;
  if (begun_) return store(node);
  waiting_nodes_.push_back(std::move(node));
}

void NodeLinkGraph::add_link(Link link) {
  constexpr size_t kMostAwaitingDirection = 1 << 16;
  // Labels are compared when the first link is stored, so that waits for some nodes.
  const bool awaits_nodes = renaming_ && waiting_nodes_.empty();
  if (!begun_ && !awaits_nodes &&
      (directedness_ || waiting_links_.size() >= kMostAwaitingDirection)) {
    begin((waiting_links_.empty() ? link : waiting_links_[0]).directedness);
    store_waiting_links();
  }
  if (begun_ && knows_ends(link)) return store(link);
  waiting_links_.push_back(std::move(link));
}

void NodeLinkGraph::finish() {
  if (!begun_) {
    begin(waiting_links_.empty() ? Directedness::kUnstated : waiting_links_[0].directedness);
  }
  for (const Link& link : waiting_links_) store(link);
  attributes_.finish();
  if (!reading_.options().names.empty()) return names_.finish();
  if (renaming_ && labelled_) {
    reading_.note("the nodes are named by their labels; --names id would name them by their ids");
  }
}

void NodeLinkGraph::add_unlisted_node(const std::string& id) {
  names_.require_unused(id);
  reading_.add_node(id);
}

bool NodeLinkGraph::knows_ends(const Link& link) const {
  return !(renaming_ || rules_.lists_every_node) ||
         (names_.find(link.source) != nullptr && names_.find(link.target) != nullptr);
}

void NodeLinkGraph::begin(Directedness first) {
  using enum Directedness;
  begun_ = true;
  const Directedness graph = directedness_.value_or(rules_.by_default);
  directedness_ = graph;
  // A directed store can hold both kinds of edge, so either's word for it settles the matter.
  reading_.set_directedness(graph == kDirected || first == kUnstated ? graph : first);

  std::unordered_map<std::string_view, std::string_view> ids;
  for (const Node& node : waiting_nodes_) {
    if (!renaming_ || !reading_.options().names.empty()) break;
    const std::string& name = node.label.empty() ? node.id : node.label;
    if (ids.emplace(name, node.id).first->second == node.id) continue;
    reading_.note("the nodes are named by their ids, since two have the label " + cite(name));
    renaming_ = false;
  }
  for (const Node& node : std::exchange(waiting_nodes_, {})) store(node);
}

void NodeLinkGraph::store(const Node& node) {
  at_line(node.line, reading_, [&] {
    if (node.id.empty()) throw BadRow("the node has no id");
    if (rules_.lists_every_node && names_.find(node.id) != nullptr) refuse_repeated_id(node.id);
    if (!renaming_ && !rules_.lists_every_node) return reading_.add_node(node.id);
    reading_.add_node(names_.assign(node.id, renaming_ ? node.label : ""));
  });
}

void NodeLinkGraph::store(const Link& link) {
  const auto name_of = [&](const std::string& id) -> const std::string& {
    if (id.empty()) return id;
    if (const std::string* name = names_.find(id)) return *name;
    if (rules_.lists_every_node) throw BadRow("no node has the id " + cite(id));
    return renaming_ ? names_.assign(id, "") : id;
  };
  at_line(link.line, reading_, [&] {
    attributes_.clear();
    for (const auto& [name, value, typed] : link.attributes) attributes_.set(name, value, typed);
    const bool has_own = link.directedness != Directedness::kUnstated;
    attributes_.add_edge(name_of(link.source), name_of(link.target),
                         has_own ? link.directedness : directedness_.value_or(rules_.by_default));
  });
}

void NodeLinkGraph::store_waiting_links() {
  for (Link& link : std::exchange(waiting_links_, {})) {
    knows_ends(link) ? store(link) : waiting_links_.push_back(std::move(link));
  }
}

}  // namespace biwalk::import
