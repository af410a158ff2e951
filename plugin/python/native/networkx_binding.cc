// Reads the edges of a NetworkX graph, which would be too slow in Python.
#include <cmath>

#include "plugin/python/native/bindings.h"
#include "plugin/python/native/buffers.h"

namespace biwalk::python {
namespace {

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

// An array while all are plain numbers that are not negative. After that a list, from which the
// package takes what it can and names what it cannot.
class WeightColumn {
 public:
  void add(const py::object& weight) {
    if (!objects_) {
      if (const double number = plain_number(weight.ptr()); number >= 0) {
        return numbers_.push_back(number);
      }
      objects_ = new_array<double>(numbers_).attr("tolist")();
    }
    objects_->append(weight);
  }

  py::object finish() const {
    return objects_ ? py::object(*objects_) : new_array<double>(numbers_);
  }

 private:
  static double plain_number(PyObject* value) {
    if (PyFloat_CheckExact(value)) return PyFloat_AS_DOUBLE(value);
    if (!PyLong_CheckExact(value)) return NAN;
    int overflow = 0;  // the result is then -1
    return static_cast<double>(PyLong_AsLongLongAndOverflow(value, &overflow));
  }

  std::vector<double> numbers_;
  std::optional<py::list> objects_;
};

// Edges wait in batches, because their dicts lie all over memory. Fetching one layer of a whole
// batch before reading any of it lets the waits overlap. Without that the drop-in takes 1.3 times
// as long on a million edges, and over 3 times on a small multigraph.
class AdjacencyReader {
 public:
  AdjacencyReader(const py::dict& numbers, bool directed, bool multigraph, const py::handle& weight,
                  const py::handle& type)
      : numbers_(numbers),
        directed_(directed),
        multigraph_(multigraph),
        weight_(weight),
        type_(type) {}

  void add(const py::handle& node, const py::object& neighbors) {
    const NodeId source = number_of(node);
    if (PyDict_CheckExact(neighbors.ptr())) prefetch_items(neighbors.ptr(), SIZE_MAX);
    for_each_item(neighbors, [&](const py::object& neighbor, py::object data) {
      const NodeId target = number_of(neighbor);
      if (directed_ || target >= source) pairs_.push_back({source, target, std::move(data)});
      if (pairs_.size() == kBatch) read_batch();
    });
  }

  py::tuple finish() {
    read_batch();
    return py::make_tuple(new_array<NodeId>(sources_), new_array<NodeId>(targets_),
                          weights_.finish(), types_);
  }

 private:
  struct Edge {
    NodeId source;
    NodeId target;
    py::object data;  // its attributes; or, for a pair of a multigraph, its edges by key
  };
  static constexpr size_t kBatch = 64;

  static void prefetch_items(PyObject* dict, size_t most) {
    py::ssize_t position = 0;
    PyObject* key = nullptr;
    PyObject* value = nullptr;
    for (most = std::min(most, static_cast<size_t>(PyDict_GET_SIZE(dict))); most > 0; --most) {
      PyDict_Next(dict, &position, &key, &value);
      __builtin_prefetch(key);
      __builtin_prefetch(value);
      __builtin_prefetch(reinterpret_cast<const char*>(value) + offsetof(PyDictObject, ma_keys));
    }
  }

  static void prefetch_contents(std::span<const Edge> edges) {
    for (const Edge& edge : edges) {
      if (!PyDict_CheckExact(edge.data.ptr())) continue;
      const void* const table = reinterpret_cast<PyDictObject*>(edge.data.ptr())->ma_keys;
      __builtin_prefetch(table);
      __builtin_prefetch(static_cast<const char*>(table) + 63);
    }
    for (const Edge& edge : edges) {
      if (PyDict_CheckExact(edge.data.ptr())) prefetch_items(edge.data.ptr(), 4);
    }
  }

  NodeId number_of(const py::handle& node) const {
    const py::object number = item_or(numbers_, node, py::none());
    if (number.is_none()) throw py::key_error("an edge leads to a node that the graph lacks");
    return static_cast<NodeId>(PyLong_AsSize_t(number.ptr()));
  }

  void read_batch() {
    if (multigraph_) {
      prefetch_contents(pairs_);
      for (const Edge& pair : pairs_) {
        for_each_item(pair.data, [&](const py::object& /*key*/, py::object data) {
          parallel_.push_back({pair.source, pair.target, std::move(data)});
        });
      }
    }
    const std::vector<Edge>& edges = multigraph_ ? parallel_ : pairs_;
    if (!weight_.is_none() || !type_.is_none()) prefetch_contents(edges);
    for (const auto& [source, target, data] : edges) {
      sources_.push_back(source);
      targets_.push_back(target);
      if (!weight_.is_none()) weights_.add(item_or(data, weight_, default_weight_));
      if (!type_.is_none()) types_.append(item_or(data, type_, default_type_));
    }
    pairs_.clear();
    parallel_.clear();
  }

  const py::handle numbers_;
  const bool directed_;
  const bool multigraph_;
  const py::handle weight_;
  const py::handle type_;
  const py::int_ default_weight_ = 1;
  const py::str default_type_;
  std::vector<Edge> pairs_;
  std::vector<Edge> parallel_;
  std::vector<NodeId> sources_;
  std::vector<NodeId> targets_;
  WeightColumn weights_;
  py::list types_;
};

// `weight` and `type` are the names of attributes, or None.
py::tuple read_adjacency(const py::iterable& adjacency, const py::dict& numbers, bool directed,
                         bool multigraph, const py::handle& weight, const py::handle& type) {
  AdjacencyReader reader(numbers, directed, multigraph, weight, type);
  for (const py::handle item : adjacency) {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    const py::tuple pair = py::reinterpret_borrow<py::object>(item);
    reader.add(pair[0], pair[1]);
  }
  return reader.finish();
}

}  // namespace

void bind_networkx(py::module_& module) {
  module.def("read_adjacency", &read_adjacency);
}

}  // namespace biwalk::python
