// The loops over a caller's edges that would be too slow in Python.
#include "plugin/python/native/bindings.h"
#include "plugin/python/native/buffers.h"
#include "plugin/python/native/integer_nodes.h"

namespace biwalk::python {
namespace {

py::object number_integer_columns(const py::buffer& sources, const py::buffer& targets,
                                  const py::handle& numbers) {
  const py::buffer_info views[] = {sources.request(), targets.request()};
  const Buffer<NodeId> output(numbers);
  std::vector<IntegerColumn> columns;
  for (const py::buffer_info& view : views) {
    if (view.ndim != 1 || (view.itemsize != 4 && view.itemsize != 8) ||
        2 * view.size != std::ssize(output.items())) {
      throw py::type_error("the arrays do not agree");
    }
    columns.push_back({static_cast<const std::byte*>(view.ptr), static_cast<size_t>(view.size),
                       static_cast<size_t>(view.itemsize), view.strides[0]});
  }
  const auto distinct = number_integers(columns, output.items());
  return distinct ? new_array<int64_t>(*distinct) : py::none();
}

// A view of a NetworkX graph has other mappings than dicts.
void for_each_item(const py::handle& mapping, const auto& visit) {
  if (!PyDict_CheckExact(mapping.ptr())) {
    for (const py::handle item : mapping.attr("items")()) {
      const py::tuple pair = py::reinterpret_borrow<py::object>(item);
      visit(pair[0], pair[1]);
    }
    return;
  }
  // The visit can run a node's own `__hash__`, so it holds references.
  for (const auto [key, value] : py::reinterpret_borrow<py::dict>(mapping)) {
    visit(py::reinterpret_borrow<py::object>(key), py::reinterpret_borrow<py::object>(value));
  }
}

py::object item_or(const py::handle& mapping, const py::handle& key, const py::handle& absent) {
  if (!PyDict_CheckExact(mapping.ptr())) return mapping.attr("get")(key, absent);
  const py::handle found = PyDict_GetItemWithError(mapping.ptr(), key.ptr());
  if (!found && PyErr_Occurred() != nullptr) throw py::error_already_set();
  return py::reinterpret_borrow<py::object>(found ? found : absent);
}

// Edges with their dicts, which lie all over memory. Fetching a batch of those before reading any
// lets the waits overlap.
template <class Reader>
class EdgeBatch {
 public:
  explicit EdgeBatch(Reader read) : read_(std::move(read)) {}

  void add(NodeId source, NodeId target, py::object data) {
    constexpr size_t kBatch = 64;
    edges_.emplace_back(source, target, std::move(data));
    if (edges_.size() == kBatch) flush();
  }

  void flush() {
    for (const auto& [source, target, data] : edges_) {
      if (!PyDict_CheckExact(data.ptr())) continue;
      const void* const table = reinterpret_cast<PyDictObject*>(data.ptr())->ma_keys;
      __builtin_prefetch(table);
      __builtin_prefetch(static_cast<const char*>(table) + 63);
    }
    for (const auto& [source, target, data] : edges_) read_(source, target, data);
    edges_.clear();
  }

 private:
  Reader read_;
  std::vector<std::tuple<NodeId, NodeId, py::object>> edges_;
};

// `attributes` are pairs of a name and the value for the edges that lack it.
py::tuple read_adjacency(const py::iterable& adjacency, const py::dict& numbers, bool directed,
                         bool multigraph, const py::list& attributes) {
  struct Attribute {
    py::object name;
    py::object absent;
    py::list values;
  };
  std::vector<Attribute> wanted;
  py::list columns;
  for (const py::handle pair : attributes) {
    wanted.push_back({pair[py::int_(0)], pair[py::int_(1)], py::list()});
    columns.append(wanted.back().values);
  }
  const auto number_of = [&](const py::handle& node) {
    const py::object number = item_or(numbers, node, py::none());
    if (number.is_none()) throw py::key_error("an edge leads to a node that the graph lacks");
    return number.cast<NodeId>();
  };
  std::vector<NodeId> sources;
  std::vector<NodeId> targets;
  EdgeBatch edges([&](NodeId source, NodeId target, const py::object& data) {
    sources.push_back(source);
    targets.push_back(target);
    for (Attribute& one : wanted) one.values.append(item_or(data, one.name, one.absent));
  });
  EdgeBatch parallel_edges([&](NodeId source, NodeId target, const py::object& by_key) {
    for_each_item(by_key, [&](const py::object& /*key*/, py::object data) {
      edges.add(source, target, std::move(data));
    });
  });
  for (const py::handle item : adjacency) {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    const py::tuple pair = py::reinterpret_borrow<py::object>(item);
    const NodeId source = number_of(pair[0]);
    for_each_item(pair[1], [&](const py::object& neighbor, py::object data) {
      const NodeId target = number_of(neighbor);
      if (!directed && target < source) return;
      multigraph ? parallel_edges.add(source, target, std::move(data))
                 : edges.add(source, target, std::move(data));
    });
  }
  parallel_edges.flush();
  edges.flush();
  return py::make_tuple(new_array<NodeId>(sources), new_array<NodeId>(targets), columns);
}

}  // namespace

void bind_input(py::module_& module) {
  module.def("number_integers", &number_integer_columns);
  module.def("read_adjacency", &read_adjacency);
}

}  // namespace biwalk::python
