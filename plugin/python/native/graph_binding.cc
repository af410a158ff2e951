#include "plugin/python/native/bindings.h"
#include "plugin/python/native/interpreter_lock.h"
#include "plugin/python/native/keywords.h"
#include "plugin/python/native/memory_graph.h"
#include "plugin/python/native/replies.h"
#include "plugin/query/ranking/sort_by_value.h"

namespace biwalk::python {
namespace {

// Gives any hashable its number, for one request. Those that the graph lacks get further numbers.
class NumberedNodes {
 public:
  using Node = NodeId;

  // Without an `index`, the nodes are the integers below `count`.
  NumberedNodes(const py::handle& index, NodeId count) : index_(index), count_(count) {}

  bool is_one(const py::handle& value) const {
    if (PyFrozenSet_Check(value.ptr())) return find(value).has_value();
    if (PyUnicode_Check(value.ptr()) || PyTuple_Check(value.ptr())) return true;
    return !is_collection(value) || (is_hashable(value) && find(value));
  }

  Node read(const py::handle& value) {
    if (value.is_none() || !is_hashable(value))
      protocol::refuse(shown(value) + " cannot be a node");
    if (const std::optional<NodeId> id = find(value)) return *id;
    unknown_.push_back(py::reinterpret_borrow<py::object>(value));
    return count_ + static_cast<NodeId>(unknown_.size() - 1);
  }

  const py::object& unknown(NodeId id) const { return unknown_.at(id - count_); }

 private:
  static bool is_hashable(const py::handle& value) {
    if (PyObject_Hash(value.ptr()) != -1) return true;
    if (PyErr_ExceptionMatches(PyExc_TypeError) == 0) throw py::error_already_set();
    PyErr_Clear();
    return false;
  }

  std::optional<NodeId> find(const py::handle& value) const {
    if (index_.is_none()) {
      // Whatever equals a small integer has it as its hash.
      const py::ssize_t hash = py::hash(value);
      if (hash < 0 || hash >= count_ || !py::int_(hash).equal(value)) return std::nullopt;
      return static_cast<NodeId>(hash);
    }
    const py::handle id = PyDict_GetItemWithError(index_.ptr(), value.ptr());
    if (id) return id.cast<NodeId>();
    if (PyErr_Occurred() != nullptr) throw py::error_already_set();
    return std::nullopt;
  }

  py::handle index_;
  NodeId count_;
  std::vector<py::object> unknown_;
};

template <template <class> class Request>
Request<NodeId> numbered(const Request<std::string>& /*of_a_store*/) {
  return {};
}

// Many callers want an array in the order of the nodes, so sorting waits until the order is read.
struct UnsortedVectorOp : protocol::VectorOp {
  static auto run(const protocol::Catalog<NodeId>& catalog, const VectorRequestOf<NodeId>& request,
                  const query::Resources& resources) {
    return VectorOp::run(catalog, request, resources, false);
  }
};

py::tuple sorted_by_value(const py::handle& nodes, const py::handle& values) {
  const py::object sorted_nodes = new_array(Buffer<const NodeId>(nodes).items());
  const py::object sorted_values = new_array(Buffer<const double>(values).items());
  const Buffer<NodeId> ids(sorted_nodes);
  const Buffer<double> numbers(sorted_values);
  if (ids.items().size() != numbers.items().size()) throw py::type_error("the arrays do not agree");
  query::sort_by_value(ids.items(), numbers.items());
  return py::make_tuple(sorted_nodes, sorted_values);
}

class GraphHandle {
 public:
  GraphHandle(const py::handle& edges, size_t nodes, bool directed, uint64_t version)
      : graph_(build(EdgeBuffers(edges), nodes, directed, version)) {}

  py::object ask(std::string_view name, const py::dict& keywords, bool columns,
                 const py::handle& labels, const py::handle& index, unsigned threads,
                 uint64_t max_bytes) {
    return AllOps::with(name, [&]<class Op>(Op) -> py::object {
      if constexpr (protocol::Query<typename Op::Request>) {
        NumberedNodes nodes(index, graph_.nodes());
        auto request = numbered(typename Op::Request());
        protocol::Fields fields = protocol::request_fields<Op>(request);
        read_keywords(keywords, fields, name, nodes);
        const MemoryGraph::Catalog catalog(graph_, prefixed(request, labels));
        const auto answer = [&]<class Asked>(Asked) {
          const auto reply = unlocked([&](Unlocked& thread) {
            return protocol::ask<Asked>(catalog, request, thread.resources({threads, max_bytes}),
                                        fields);
          });
          return to_python(reply, {columns, labels});
        };
        try {
          if constexpr (std::is_same_v<Op, protocol::VectorOp>) {
            if (columns && request.measure.kind != Measure::Kind::kHittingTime) {
              py::object reply = answer(UnsortedVectorOp());
              reply["_unsorted"] = true;
              return reply;
            }
          }
          return answer(Op());
        } catch (const Error& error) {
          if (error.code() != ErrorCode::kUnknownNode) throw;
          throw Error(error.code(), "no node " + shown(nodes.unknown(catalog.unknown_node())));
        }
      } else {
        // The package answers these itself, once their fields are known to be right.
        StoreNodes names;
        typename Op::Request request;
        protocol::Fields fields = protocol::request_fields<Op>(request);
        read_keywords(keywords, fields, name, names);
        protocol::validate_fields(fields, protocol::default_fields<Op>());
        if constexpr (requires { request.wait_for; }) protocol::refuse_any_wait(request.wait_for);
        return py::none();
      }
    });
  }

  py::tuple arcs(bool inward, NodeId first, NodeId end) const {
    if (first > end || end > graph_.nodes()) throw py::index_error();
    const ArcLists& lists = graph_.arcs(inward ? Direction::kIn : Direction::kOut);
    const auto part = [&]<class Item>(const Column<Item>& column) {
      if (column.empty()) return new_array<Item>({});
      return new_array<Item>(
          std::span(column).subspan(lists.starts[first], lists.starts[end] - lists.starts[first]));
    };
    return py::make_tuple(
        new_array<uint32_t>(std::span(lists.starts).subspan(first, end - first + 1)),
        part(lists.neighbors), part(lists.weights), part(lists.types));
  }

  py::object edges_by_type() const { return to_python(graph_.edges_by_type(), {}); }

  py::object cache() {
    const storage::CacheStats stats = graph_.cache_stats();
    return to_python(InfoReply::Cache{stats.budget_bytes, stats.used_bytes, stats.hits,
                                      stats.misses, stats.evictions},
                     {});
  }

 private:
  static MemoryGraph build(const EdgeBuffers& edges, size_t nodes, bool directed,
                           uint64_t version) {
    return unlocked([&](Unlocked&) {
      return MemoryGraph(nodes, edges.columns(), edges.type_names, directed, version);
    });
  }

  // Finding them reads every label, and a program tends to ask for one prefix again and again.
  std::shared_ptr<const std::vector<NodeId>> prefixed(const auto& request,
                                                      const py::handle& labels) {
    if constexpr (requires { request.prefix; }) {
      if (request.prefix.empty()) return nullptr;
      if (request.prefix == last_prefix_) return last_prefixed_;
      const py::object prefix = text_of(request.prefix);
      std::vector<NodeId> matches;
      NodeId id = 0;
      for (const py::handle label : labels) {
        if (PyUnicode_Check(label.ptr()) &&
            PyUnicode_Tailmatch(label.ptr(), prefix.ptr(), 0, PY_SSIZE_T_MAX, -1) == 1) {
          matches.push_back(id);
        }
        ++id;
      }
      last_prefixed_ = std::make_shared<std::vector<NodeId>>(std::move(matches));
      last_prefix_ = request.prefix;
      return last_prefixed_;
    }
    return nullptr;
  }

  MemoryGraph graph_;
  std::string last_prefix_;
  std::shared_ptr<const std::vector<NodeId>> last_prefixed_;
};

}  // namespace

void bind_memory_graph(py::module_& module) {
  // Made now, so that a fork cannot catch another thread in the middle of making them.
  AllOps::for_each([]<class Op>(Op) {
    if constexpr (protocol::Query<typename Op::Request>) {
      protocol::default_fields<Op, decltype(numbered(typename Op::Request()))>();
    }
  });
  protocol::default_fields<UnsortedVectorOp, VectorRequestOf<NodeId>>();
  module.def("sorted_by_value", &sorted_by_value);
  py::class_<GraphHandle>(module, "Graph", py::module_local())
      .def(py::init<const py::handle&, size_t, bool, uint64_t>())
      .def("ask", &GraphHandle::ask)
      .def("arcs", &GraphHandle::arcs)
      .def("edges_by_type", &GraphHandle::edges_by_type)
      .def("cache", &GraphHandle::cache);
}

}  // namespace biwalk::python
