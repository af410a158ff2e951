#include <variant>

#include "plugin/library/import_request.h"
#include "plugin/python/native/bindings.h"
#include "plugin/python/native/interpreter_lock.h"
#include "plugin/python/native/job_handle.h"
#include "plugin/python/native/keywords.h"
#include "plugin/python/native/replies.h"
#include "storage/bulk_load.h"
#include "storage/rules.h"

namespace biwalk::python {
namespace {

// A store, or one version of it, until it is closed. A call that is under way keeps its own copy.
class StoreHandle {
 public:
  using Graph = std::variant<std::monostate, storage::Store, storage::Snapshot>;

  explicit StoreHandle(Graph graph) : graph_(std::move(graph)) {}

  // Null `directed` opens a store, and anything else makes one.
  static StoreHandle open(const std::string& path, const py::handle& directed, uint64_t cache_bytes,
                          bool preload, bool read_only) {
    const storage::OpenOptions options = library::open_options({cache_bytes, preload, read_only});
    const bool creates = !directed.is_none();
    const bool is_directed = creates && directed.cast<bool>();
    return StoreHandle(unlocked([&](Unlocked&) {
      return creates ? storage::Store::create(path, is_directed, options)
                     : storage::Store::open(path, options);
    }));
  }

  void close() {
    unlocked([graph = std::make_shared<Graph>(std::exchange(graph_, {}))](Unlocked&) {
      *graph = {};
      return true;
    });
  }

  py::object ask(std::string_view name, const py::dict& keywords, bool columns, unsigned threads,
                 uint64_t max_bytes) const {
    py::object answer;
    protocol::visit_op(name, [&]<class Op>(Op) {
      StoreNodes names;
      typename Op::Request request;
      protocol::Fields fields = protocol::request_fields<Op>(request);
      read_keywords(keywords, fields, name, names);
      const auto reply = with_graph([&](const Graph& graph, Unlocked& thread) {
        if constexpr (protocol::Update<typename Op::Request>) {
          return protocol::ask<Op>(store_of(graph), request, thread.resources({}));
        } else {
          const query::Resources resources = thread.resources({threads, max_bytes});
          return protocol::ask<Op>(snapshot_of(graph, protocol::wait_of(request), resources),
                                   request, resources, fields);
        }
      });
      answer = to_python(reply, {columns});
    });
    return answer;
  }

  JobHandle job(const py::dict& keywords, bool keeps_all, unsigned threads,
                uint64_t max_bytes) const {
    StoreNodes names;
    TopRequest request;
    protocol::Fields fields = protocol::request_fields<protocol::TopOp>(request);
    read_keywords(keywords, fields, protocol::TopOp::kName, names);
    const auto start = [&](const Graph& graph, Unlocked& thread) {
      storage::Snapshot snapshot =
          snapshot_of(graph, protocol::wait_of(request), thread.resources({}));
      return std::make_shared<protocol::StoreRankingJob>(std::move(snapshot), std::move(request),
                                                         keeps_all);
    };
    return {with_graph(start), {threads, max_bytes}};
  }

  bool has_node(const std::string& name) const {
    return with_graph([&](const Graph& graph, Unlocked&) {
      return snapshot_of(graph).find_node(name).has_value();
    });
  }

  StoreHandle snapshot() const {
    return StoreHandle(
        with_graph([](const Graph& graph, Unlocked&) { return snapshot_of(graph); }));
  }

  uint64_t backup(const std::string& destination) const {
    return with_graph([&](const Graph& graph, Unlocked& thread) {
      return store_of(graph).backup(destination, interruption_check(thread));
    });
  }

  // `names` have passed `node_name`.
  py::object load(const py::handle& edges, const py::list& names, bool both_ways,
                  bool replace) const {
    const EdgeBuffers buffers(edges);
    const memory::EdgeColumns columns = buffers.columns();
    std::vector<std::string> nodes;
    nodes.reserve(names.size());
    for (const py::handle name : names) nodes.push_back(name_of_node(name));
    columns.require_within(nodes.size(), buffers.type_names.size());
    const storage::WriteResult written = with_graph([&](const Graph& graph, Unlocked& thread) {
      auto check = interruption_check(thread);
      storage::BulkLoad load(store_of(graph), {.progress = check, .replace = replace});
      for (const std::string& node : nodes) load.add_node(node);
      for (size_t row = 0; row < columns.sources.size(); ++row) {
        const std::string& one = nodes[columns.sources[row]];
        const std::string& other = nodes[columns.targets[row]];
        const std::string& type = buffers.type_names[columns.type(row)];
        load.add_edge(one, other, columns.weight(row), type);
        if (both_ways && one != other) load.add_edge(other, one, columns.weight(row), type);
        if (row % 4096 == 0) check();
      }
      return load.commit();
    });
    return to_python(UpdateReply{written.version, written.nodes, written.edges}, {});
  }

 private:
  template <class Work>
  std::invoke_result_t<Work, const Graph&, Unlocked&> with_graph(const Work& work) const {
    if (graph_.index() == 0) protocol::refuse("the graph is closed");
    return unlocked([&, graph = graph_](Unlocked& thread) { return work(graph, thread); });
  }

  static const storage::Store& store_of(const Graph& graph) {
    if (const auto* store = std::get_if<storage::Store>(&graph)) return *store;
    protocol::refuse("a snapshot can only be read; write to its store");
  }

  static storage::Snapshot snapshot_of(const Graph& graph, const protocol::Wait& wait = {},
                                       const query::Resources& resources = {}) {
    if (const auto* snapshot = std::get_if<storage::Snapshot>(&graph)) return *snapshot;
    return protocol::await_snapshot(store_of(graph), wait, resources);
  }

  Graph graph_;
};

py::object import_as_asked(const std::string& path, const py::dict& keywords) {
  library::ImportRequest request;
  StoreNodes names;
  protocol::Fields fields = request.fields();
  read_keywords(keywords, fields, "an import", names);
  return to_python(
      unlocked([&](Unlocked& thread) { return request.run(path, interruption_check(thread)); }),
      {});
}

}  // namespace

void bind_store(py::module_& module) {
  py::class_<JobHandle>(module, "Job", py::module_local())
      .def("size", [](const JobHandle& job) { return job.size(); })
      .def("done", [](const JobHandle& job) { return job.done(); })
      .def("next_page", [](const JobHandle& job) { return job.next_page(); });
  py::class_<StoreHandle>(module, "Store", py::module_local())
      .def(py::init(&StoreHandle::open))
      .def("close", &StoreHandle::close)
      .def("ask", &StoreHandle::ask)
      .def("job", &StoreHandle::job)
      .def("has_node", &StoreHandle::has_node)
      .def("snapshot", &StoreHandle::snapshot)
      .def("backup", &StoreHandle::backup)
      .def("load", &StoreHandle::load);
  module.def("store_exists", &storage::Store::exists);
  module.def("import_files", &import_as_asked);
  module.def("node_name", [](const py::handle& node) {
    std::string name = name_of_node(node);
    storage::require_node_name(name);
    return name;
  });
  module.def("type_name", [](const py::handle& type) {
    if (!PyUnicode_Check(type.ptr()) && PyIndex_Check(type.ptr()) == 0) {
      protocol::refuse("an edge type is a string or an integer, not " + shown(type));
    }
    std::string name = name_of_node(type);
    storage::require_type_name(name);
    return name;
  });
}

}  // namespace biwalk::python
