// Reads keyword arguments into a typed request, by the protocol's description of its fields.
//
// Nodes are read here, since in Python they need not be names. Every other field goes through the
// protocol's own reader.
#pragma once

#include <algorithm>
#include <string>

#include "plugin/protocol/ask.h"
#include "plugin/python/native/python_document.h"

namespace biwalk::python {

// The nodes of a store. A graph in memory has a class with the same members.
struct StoreNodes {
  using Node = std::string;

  static bool is_one(const py::handle& value) { return !is_collection(value); }
  static Node read(const py::handle& value) { return name_of_node(value); }
  [[noreturn]] static std::vector<Weighted<Node>> read_dense(const py::handle& /*array*/) {
    protocol::refuse(
        "a store's nodes have no numbers, so it takes no array of floats or booleans; give the "
        "names, or a dict of names and weights");
  }
};

template <class Translator>
class NodeFieldReader {
 public:
  using Node = typename Translator::Node;

  NodeFieldReader(Translator& translator, const protocol::Fields& fields,
                  const protocol::Field& field)
      : translator_(translator), fields_(fields), field_(field) {}

  // Each returns false if the field does not hold nodes.
  static bool read(const py::handle& /*value*/, const auto& /*other*/) { return false; }

  bool read(const py::handle& value, NodesOf<Node>& output) {
    if (!translator_.is_one(value) && !is_mapping(value) && !PyAnySet_Check(value.ptr()) &&
        dense_kind(value) == 0) {
      refuse_if_ambiguous();
    }
    protocol::locate_errors([&] { return quote(field_.name); }, [&] { output = end_of(value); });
    return true;
  }

  bool read(const py::handle& value, std::vector<NodesOf<Node>>& output) {
    if (!field_.plural.empty()) return read(value, output.emplace_back());
    if (is_mapping(value) && !py::hasattr(value, "dtype")) refuse_as_no_list(value);
    read_each(value, output, [&](const py::handle& item) { return end_of(item); });
    return true;
  }

  bool read(const py::handle& value, Node& output) {
    if (field_.range.text != protocol::Range::Text::kNodeName) return false;
    protocol::locate_errors([&] { return quote(field_.name); },
                            [&] { output = translator_.read(value); });
    return true;
  }

  bool read(const py::handle& value, std::vector<Node>& output) {
    if (field_.range.text != protocol::Range::Text::kNodeName) return false;
    read_each(value, output, [&](const py::handle& item) { return translator_.read(item); });
    return true;
  }

  bool read(const py::handle& value, std::vector<std::vector<Node>>& output) {
    read_each(value, output, [&](const py::handle& list) {
      std::vector<Node> nodes;
      read(list, nodes);
      return nodes;
    });
    return true;
  }

 private:
  // A list could mean one set or several ends, if the op takes those too.
  void refuse_if_ambiguous() const {
    const std::string plural = std::string(field_.name) + "s";
    if (std::ranges::find(fields_, plural, &protocol::Field::name) == fields_.end()) return;
    protocol::refuse(quote(field_.name) + " takes a node, a set of nodes or a dict of nodes and " +
                     "weights; for a list of them, each by itself, use " + quote(plural));
  }

  [[noreturn]] void refuse_as_no_list(const py::handle& value) const {
    protocol::refuse(quote(field_.name) + " takes a list, not " + shown(value));
  }

  void read_each(const py::handle& list, auto& output, const auto& read_item) {
    if (!is_collection(list)) refuse_as_no_list(list);
    const char kind = dense_kind(list);
    if (kind == 'f' || (kind == 'b' && is_mapping(list))) {
      protocol::refuse(quote(field_.name) + " takes a list of nodes, or a NumPy array with a " +
                       "boolean for each node, not " +
                       (kind == 'f' ? "floats" : "a Series of them"));
    }
    protocol::locate_errors(
        [&] { return std::string(field_.name) + "[" + std::to_string(output.size()) + "]"; },
        [&] {
          if constexpr (requires(Node node) { output.push_back(node); }) {
            if (kind == 'b') {
              for (const auto& member : translator_.read_dense(list)) output.push_back(member.node);
              return;
            }
          }
          for (const py::handle item : list) output.push_back(read_item(item));
        });
    if (output.empty() && !field_.may_be_empty) {
      protocol::refuse(quote(field_.name) + " is empty; give it at least one entry");
    }
  }

  NodesOf<Node> end_of(const py::handle& value) {
    if (translator_.is_one(value)) return translator_.read(value);
    std::vector<Weighted<Node>> members;
    if (is_mapping(value)) {
      for (const py::handle item : value.attr("items")()) {
        const py::tuple pair = py::reinterpret_borrow<py::object>(item);
        members.push_back({translator_.read(pair[0]), weight_of(pair[0], pair[1])});
      }
    } else if (dense_kind(value) != 0) {
      members = translator_.read_dense(value);
    } else {
      for (const py::handle node : value) members.push_back({translator_.read(node)});
    }
    return NodesOf<Node>::set(std::move(members));
  }

  static double weight_of(const py::handle& node, const py::handle& value) {
    const double weight = PyFloat_AsDouble(value.ptr());
    if (protocol::kNotNegative.holds(weight)) return weight;
    PyErr_Clear();
    protocol::refuse("the weight of " + shown(node) + " must be " +
                     std::string(protocol::kNotNegative.words) + ", not " + shown(value));
  }

  Translator& translator_;
  const protocol::Fields& fields_;
  const protocol::Field& field_;
};

inline bool is_given(const py::dict& keywords, std::string_view name) {
  const py::str key(name);
  return keywords.contains(key) && !keywords[key].is_none();
}

// Fills the members that `fields` point to. A keyword that is None counts as left out.
template <class Translator>
void read_keywords(const py::dict& keywords, protocol::Fields& fields, std::string_view owner,
                   Translator& translator, PythonDocument::Rewrite rewrite = {}) {
  PythonDocument others(std::move(rewrite));
  for (const auto [key, given] : keywords) {
    if (!PyUnicode_Check(key.ptr())) protocol::refuse("unknown field " + shown(key));
    const std::string_view name = utf8_of(key);
    const auto value = py::reinterpret_borrow<py::object>(given);
    const auto field = std::ranges::find(fields, name, &protocol::Field::name);
    if (field != fields.end()) {
      if (value.is_none()) continue;
      if (!field->plural.empty() && is_given(keywords, field->plural)) {
        protocol::refuse("give " + quote(name) + " or " + quote(field->plural) + ", not both");
      }
      const auto read_nodes = [&]<class Type>(const Type* member) {
        return NodeFieldReader(translator, fields, *field).read(value, *const_cast<Type*>(member));
      };
      if (std::visit(read_nodes, field->member)) {
        field->required = false;
        continue;
      }
    }
    others.add(name, value);
  }
  protocol::read_object(others.root(), fields, owner);
}

}  // namespace biwalk::python
