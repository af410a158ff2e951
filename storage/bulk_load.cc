#include "storage/bulk_load.h"

#include <atomic>
#include <future>
#include <map>
#include <new>
#include <optional>

#include "storage/bulk/list_loader.h"
#include "storage/bulk/node_loader.h"
#include "storage/bulk/row_log.h"
#include "storage/edit/editor.h"
#include "storage/live/shared_store.h"
#include "storage/process.h"
#include "storage/replacement.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

constexpr double kShareOfLists = 0.95;

// What a new store is loaded on top of.
class EmptyView : public View {
 public:
  void get_many(Family, std::span<const std::string>, const Found&) const override {}
  std::unique_ptr<Cursor> cursor(Family, Access) const override {
    return std::make_unique<EmptyCursor>();
  }

 private:
  class EmptyCursor : public Cursor {
    void seek(std::string_view) override { show_end(); }
    void next() override { show_end(); }
  };
};

// Work on other threads, which is stopped and waited for if the caller's own fails. Where no
// thread can be started, `wait` does the work.
class SideJobs {
 public:
  SideJobs() = default;
  SideJobs(const SideJobs&) = delete;
  SideJobs& operator=(const SideJobs&) = delete;
  ~SideJobs() {
    stopped_ = true;
    if (!owner_.is_this()) leak(new (std::nothrow) auto(std::move(jobs_)));
  }

  void start(const std::function<void()>& job) {
    // It must not be moved: libstdc++ would move it a second time if the thread fails to start.
    jobs_.push_back(std::async(std::launch::async | std::launch::deferred, job));
  }
  // For the jobs to call.
  void poll() const {
    if (stopped_) throw Error(ErrorCode::kStorage, "the load was given up");
  }
  void wait(const std::function<void()>& meanwhile) {
    for (std::future<void>& job : jobs_) {
      while (job.wait_for(std::chrono::milliseconds(100)) == std::future_status::timeout)
        meanwhile();
      job.get();
    }
  }

 private:
  OwningProcess owner_;
  std::atomic<bool> stopped_ = false;
  std::vector<std::future<void>> jobs_;
};

}  // namespace

struct BulkLoad::State {
  State(const std::string& path, bool is_directed, BulkOptions its_options)
      : options(std::move(its_options)),
        directed(is_directed),
        staged(std::in_place, path, options.privacy),
        folder(staged->path()),
        rows(new RowLog(folder)) {}

  State(const Store& into, BulkOptions its_options)
      : options(std::move(its_options)),
        replacement(options.replace ? new Replacement(into) : nullptr),
        store(replacement ? replacement->store() : into),
        staging(std::in_place, store->backend().path()),
        folder(staging->path()),
        rows(new RowLog(folder)) {}

  void require_own_process() const { rows.get_deleter().owner.require_this("load"); }
  void require_open() const;
  void add_row(std::string_view source, std::string_view target, double weight, TypeId type);
  TypeId number_type(std::string_view name);
  bool is_last_type(std::string_view name) const {
    return !type_names.empty() && type_names[last_type] == name;
  }
  std::vector<TypeId> register_types(Summary& summary) const;
  Tables build(const View& base, const Catalog& before, Catalog& after, const WriteOptions& write);
  WriteResult add_to_store(const WriteOptions& write);
  WriteResult replace_graph(const WriteOptions& write);
  void report(double share) const {
    if (options.progress) options.progress(replacement ? ((filled ? 1 : 0) + share) / 2 : share);
    require_own_process();  // the host may have forked in there
  }

  BulkOptions options;
  bool directed = true;
  std::optional<StagedStore> staged;  // for a new store
  std::unique_ptr<Replacement> replacement;
  std::optional<Store> store;      // that the rows are added to
  std::optional<Staging> staging;  // in an existing one
  std::string folder;

  std::unique_ptr<RowLog, DeleteInOwningProcess> rows;
  std::map<std::string, TypeId, std::less<>> type_numbers;
  std::vector<std::string_view> type_names;
  TypeId last_type = 0;
  bool filled = false;  // the replacement has the rows, and waits to be committed
  bool open = true;     // false once committed, or when a failure may have lost rows
};

void BulkLoad::State::require_open() const {
  require_own_process();
  if (!open) throw Error(ErrorCode::kStorage, "this load has ended or failed; start another");
}

void BulkLoad::State::add_row(std::string_view source, std::string_view target, double weight,
                              TypeId type) {
  open = false;
  rows->add(source, target, weight, type);
  open = true;
}

TypeId BulkLoad::State::number_type(std::string_view name) {
  auto known = type_numbers.find(name);
  if (known == type_numbers.end()) {
    type_names.reserve(std::bit_ceil(type_names.size() + 1));  // so that adding to both cannot fail
    known = type_numbers.emplace(name, static_cast<TypeId>(type_names.size())).first;
    type_names.push_back(known->first);
  }
  return known->second;
}

std::vector<TypeId> BulkLoad::State::register_types(Summary& summary) const {
  constexpr TypeId kNew = std::numeric_limits<TypeId>::max();
  std::vector<TypeId> types(type_names.size(), kNew);
  for (TypeId type = 0; type < summary.types.size(); ++type) {
    const auto used = type_numbers.find(summary.types[type].name);
    if (used != type_numbers.end()) types[used->second] = type;
  }
  for (size_t number = 0; number < types.size(); ++number) {
    if (types[number] != kNew) continue;
    types[number] = static_cast<TypeId>(summary.types.size());
    summary.types.push_back({std::string(type_names[number]), 0});
  }
  return types;
}

Tables BulkLoad::State::build(const View& base, const Catalog& before, Catalog& after,
                              const WriteOptions& write) {
  open = false;
  NameTable& names = rows->names();
  names.drop_index();
  report(0);
  after = before;
  Summary& summary = after.summary;
  Batch meta;
  NodeLoader nodes(names, base, summary, meta, [&] { report(0); });
  const std::vector<TypeId> types = register_types(summary);
  const ListLoad load = {base,
                         before.summary,
                         rows->edges(),
                         names,
                         nodes.ids(),
                         types,
                         summary.types.size(),
                         folder,
                         options.edge_bytes / (summary.directed ? 2 : 1)};

  const bool over_others = before.summary.id_bound > 0;
  TableWriter own_tables(folder, over_others);
  TableWriter in_tables(folder, over_others);
  TableWriter name_tables(folder, over_others);
  LoadedLists loaded_in;
  SideJobs jobs;
  jobs.start([&] { nodes.write(name_tables, [&] { jobs.poll(); }); });
  if (summary.directed) {
    jobs.start([&] {
      loaded_in = load_lists(load, Family::kIn, in_tables, [&](double) { jobs.poll(); });
    });
  }
  const LoadedLists loaded = load_lists(load, Family::kOut, own_tables,
                                        [&](double share) { report(share * kShareOfLists); });
  jobs.wait([&] { report(kShareOfLists); });

  for (size_t type = 0; type < summary.types.size(); ++type) {
    summary.types[type].edges += loaded.new_edges[type];
    summary.edges += loaded.new_edges[type];
  }
  after.discarded += loaded.rewritten;
  lower_least_total(base, after, std::min(loaded.least_total, loaded_in.least_total));
  meta.append(closing_records(before, after, write));
  meta.sort();
  meta.send_to(own_tables);

  Tables tables;
  for (TableWriter* writer : {&own_tables, &in_tables, &name_tables}) writer->finish(tables);
  report(1);  // the last chance to give up
  return tables;
}

WriteResult BulkLoad::State::add_to_store(const WriteOptions& write) {
  Catalog after;
  return store->backend().load(
      [&](const SnapshotState& newest) {
        return build(*newest.view, newest.catalog, after, write);
      },
      write);
}

WriteResult BulkLoad::State::replace_graph(const WriteOptions& write) {
  if (!filled) add_to_store({});
  filled = true;
  const WriteResult result = replacement->commit(write, [&] { report(0); });
  filled = false;
  return result;
}

BulkLoad::BulkLoad(const std::string& path, bool directed, BulkOptions options)
    : state_(std::make_unique<State>(path, directed, std::move(options))) {}

BulkLoad::BulkLoad(const Store& store, BulkOptions options)
    : state_(std::make_unique<State>(store, std::move(options))) {}

BulkLoad::~BulkLoad() = default;

void BulkLoad::add_node(std::string_view name) {
  state_->require_open();
  require_node_name(name);
  state_->add_row(name, name, 0, 0);
}

void BulkLoad::add_edge(std::string_view source, std::string_view target, double weight,
                        std::string_view type) {
  state_->require_open();
  require_node_name(source);
  require_node_name(target);
  if (weight != 1) require_weight(weight);
  if (!type.empty()) require_type_name(type);
  if (weight != 0 && !state_->is_last_type(type)) state_->last_type = state_->number_type(type);
  state_->add_row(source, target, weight, state_->last_type);
}

WriteResult BulkLoad::commit(const WriteOptions& options) {
  State& state = *state_;
  if (state.filled) return state.replace_graph(options);
  state.require_open();
  state.open = false;
  state.rows->flush();
  state.open = true;

  if (state.replacement) return state.replace_graph(options);
  if (state.store) return state.add_to_store(options);
  Catalog after;
  require_version(options, 0);
  const Tables tables = state.build(EmptyView(), empty_catalog(state.directed), after, options);
  publish_store(*state.staged, tables, after);
  return {after.summary.version, after.summary.nodes, after.summary.edges, 0};
}

}  // namespace biwalk::storage
