#include "plugin/memory/editor.h"
#include "plugin/memory/memory_resolver.h"
#include "plugin/protocol/edits.h"
#include "plugin/python/native/bindings.h"
#include "plugin/python/native/interpreter_lock.h"
#include "plugin/python/native/job_handle.h"
#include "plugin/python/native/keywords.h"
#include "plugin/python/native/replies.h"
#include "plugin/query/kernels/sort_by_value.h"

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

  // The nodes whose places in `array` are not 0 or False.
  std::vector<Weighted<Node>> read_dense(const py::handle& array) const {
    const Buffer<const double> buffer(
        py::module_::import("numpy").attr("ascontiguousarray")(array, "d"));
    const std::span<const double> weights = buffer.items();
    if (weights.size() != count_) {
      protocol::refuse("an array of floats or booleans has one for each of the " +
                       std::to_string(count_) + " nodes, not " + std::to_string(weights.size()) +
                       "; give ids as integers, or a dict of nodes and weights");
    }
    std::vector<Weighted<Node>> members;
    for (NodeId node = 0; node < count_; ++node) {
      if (!protocol::kNotNegative.holds(weights[node])) {
        protocol::refuse("the weight at " + std::to_string(node) + " must be " +
                         std::string(protocol::kNotNegative.words) + ", not " +
                         number_text(weights[node]));
      }
      if (weights[node] != 0) members.push_back({node, weights[node]});
    }
    return members;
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

template <class Request>
Request numbered(const Request& without_nodes) {
  return without_nodes;
}

// Many callers want an array in the order of the nodes, so sorting waits until the order is read.
// It would add about half to their time.
struct UnsortedVectorOp : protocol::VectorOp {
  static auto run(const protocol::Resolver<NodeId>& resolver,
                  const VectorRequestOf<NodeId>& request, const query::Resources& resources) {
    return VectorOp::run(resolver, request, resources, false);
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

auto naming_unknown(const NumberedNodes& nodes, const auto& work) {
  try {
    return work();
  } catch (const protocol::UnknownNumber& error) {
    throw Error(error.code(), "no node " + shown(nodes.unknown(error.number)));
  }
}

std::shared_ptr<const std::vector<NodeId>> beginning_with(const std::string& text,
                                                          const py::handle& labels) {
  const py::object prefix = text_of(text);
  auto matches = std::make_shared<std::vector<NodeId>>();
  NodeId id = 0;
  // Where no node is a string, an integer stands for its digits, as in a store.
  const bool has_names = std::any_of(labels.begin(), labels.end(), py::isinstance<py::str>);
  for (const py::handle label : labels) {
    const bool by_digits = !has_names && PyIndex_Check(label.ptr()) != 0;
    const py::object name = by_digits ? py::str(label) : py::reinterpret_borrow<py::object>(label);
    if (PyUnicode_Check(name.ptr()) &&
        PyUnicode_Tailmatch(name.ptr(), prefix.ptr(), 0, PY_SSIZE_T_MAX, -1) == 1) {
      matches->push_back(id);
    }
    ++id;
  }
  return matches;
}

class GraphHandle {
 public:
  explicit GraphHandle(memory::SharedGraph graph) : graph_(std::move(graph)) {}

  static GraphHandle build(const py::handle& edges, size_t nodes, bool directed, uint64_t version) {
    const EdgeBuffers buffers(edges);
    return GraphHandle(unlocked([&](Unlocked&) {
      return std::make_shared<memory::MemoryGraph>(nodes, buffers.columns(), buffers.type_names,
                                                   directed, version);
    }));
  }

  py::object ask(std::string_view name, const py::dict& keywords, bool columns,
                 const py::handle& labels, const py::handle& index, unsigned threads,
                 uint64_t max_bytes) {
    py::object answer;
    protocol::visit_op(name, [&]<class Op>(Op) {
      if constexpr (protocol::Update<typename Op::Request>) {
        protocol::refuse(quote(name) + " is for a store, not for a graph in memory");
      } else {
        NumberedNodes nodes(index, graph_->summary.id_bound);
        answer = read<Op>(keywords, nodes, {columns, labels}, {threads, max_bytes});
      }
    });
    return answer;
  }

  JobHandle job(const py::dict& keywords, bool keeps_all, const py::object& labels,
                const py::handle& index, unsigned threads, uint64_t max_bytes) {
    NumberedNodes nodes(index, graph_->summary.id_bound);
    TopRequestOf<NodeId> request;
    protocol::Fields fields = protocol::request_fields<protocol::TopOp>(request);
    read_keywords(keywords, fields, protocol::TopOp::kName, nodes);
    memory::MemoryResolver resolver(graph_, prefixed(request, labels));
    const auto start = [&] {
      using Job = protocol::RankingJob<NodeId, memory::MemoryResolver>;
      return std::make_shared<Job>(std::move(resolver), std::move(request), keeps_all);
    };
    return {naming_unknown(nodes, start), {threads, max_bytes}, labels};
  }

  // Returns the reply, the next version, and the number that each of its nodes had in the edits.
  // `number_of` gives those numbers, or None for what cannot be a node.
  py::tuple update(const py::dict& keywords, const py::function& number_of) const {
    const Edit edit;
    const protocol::Fields edit_fields = protocol::edit_fields(edit);
    const auto number_nodes = [&](std::string_view key, const py::object& value) {
      const auto field = std::ranges::find(edit_fields, key, &protocol::Field::name);
      if (field == edit_fields.end() || field->range.text != protocol::Range::Text::kNodeName) {
        return value;
      }
      py::object number = number_of(value);
      if (number.is_none()) protocol::refuse(shown(value) + " cannot be a node");
      return number;
    };
    UpdateRequest request;
    StoreNodes digits;
    protocol::Fields fields = protocol::request_fields<protocol::UpdateOp>(request);
    read_keywords(keywords, fields, protocol::UpdateOp::kName, digits, number_nodes);
    memory::Editor editor{graph_};
    const UpdateReply reply =
        unlocked([&](Unlocked&) { return protocol::ask<protocol::UpdateOp>(editor, request); });
    return py::make_tuple(to_python(reply, {}), GraphHandle(editor.graph),
                          new_array<NodeId>(editor.origins));
  }

  // What it can be built from again.
  py::tuple contents() const {
    const memory::EdgeTable edges = graph_->edges();
    const storage::Summary& summary = graph_->summary;
    py::list types;
    for (const storage::EdgeType& type : summary.types) types.append(type.name);
    return py::make_tuple(
        py::make_tuple(new_array<NodeId>(edges.sources), new_array<NodeId>(edges.targets),
                       new_array<double>(edges.weights), new_array<uint32_t>(edges.types), types),
        summary.directed, summary.version);
  }

 private:
  template <class Op>
  py::object read(const py::dict& keywords, NumberedNodes& nodes, const ReplyForm& form,
                  const QueryOptions& options) {
    auto request = numbered(typename Op::Request());
    protocol::Fields fields = protocol::request_fields<Op>(request);
    read_keywords(keywords, fields, Op::kName, nodes);
    const memory::MemoryResolver resolver(graph_, prefixed(request, form.labels));
    const auto answer = [&]<class Asked>(Asked) {
      const auto reply = unlocked([&](Unlocked& thread) {
        return protocol::ask<Asked>(resolver, request, thread.resources(options), fields);
      });
      // Its `format` has the type of a node's number, and is none.
      if constexpr (std::is_same_v<Op, protocol::InfoOp>) return to_python(reply, {});
      return to_python(reply, form);
    };
    return naming_unknown(nodes, [&] {
      if constexpr (std::is_same_v<Op, protocol::VectorOp>) {
        if (form.columns && request.measure.kind != Measure::Kind::kHittingTime) {
          py::object reply = answer(UnsortedVectorOp());
          reply["_unsorted"] = true;
          return reply;
        }
      }
      return answer(Op());
    });
  }

  // Finding them reads every label, and a program tends to ask for the same ones again and again.
  memory::MemoryResolver::Prefixed prefixed(const auto& request, const py::handle& labels) {
    memory::MemoryResolver::Prefixed found;
    const auto add = [&](const std::string& prefix) {
      if (prefix.empty()) return;
      const auto known = last_prefixed_.find(prefix);
      found[prefix] =
          known != last_prefixed_.end() ? known->second : beginning_with(prefix, labels);
    };
    if constexpr (requires { request.prefix; }) add(request.prefix);
    if constexpr (requires { request.each_source; })
      add(protocol::each_prefix(request).value_or(""));
    if (!found.empty()) last_prefixed_ = found;
    return found;
  }

  memory::SharedGraph graph_;
  memory::MemoryResolver::Prefixed last_prefixed_;
};

}  // namespace

void bind_memory_graph(py::module_& module) {
  // Made now, so that a fork cannot catch another thread in the middle of making them.
  protocol::with_all_ops([]<class... Op>(Op...) {
    (protocol::default_fields<Op, decltype(numbered(typename Op::Request()))>(), ...);
  });
  protocol::default_fields<UnsortedVectorOp, VectorRequestOf<NodeId>>();
  module.def("sorted_by_value", &sorted_by_value);
  py::class_<GraphHandle>(module, "Graph", py::module_local())
      .def(py::init(&GraphHandle::build))
      .def("ask", &GraphHandle::ask)
      .def("job", &GraphHandle::job)
      .def("update", &GraphHandle::update)
      .def("contents", &GraphHandle::contents);
}

}  // namespace biwalk::python
