// The importer's reading of tables, for those that Python holds.
#include "plugin/import/import_table.h"
#include "plugin/import/table/column_names.h"
#include "plugin/library/import_request.h"
#include "plugin/python/native/bindings.h"
#include "plugin/python/native/interpreter_lock.h"
#include "plugin/python/native/keywords.h"
#include "plugin/python/native/replies.h"

namespace biwalk::python {
namespace {

using import::ArrowColumn;
using import::ArrowTable;

// A stream's producer may need the interpreter's lock on other threads, so this never holds it.
auto read_unlocked(const auto& work) {
  try {
    return unlocked(work);
  } catch (const import::Refusal& refusal) {
    throw Error(refusal.code, refusal.what());
  }
}

ImportOptions options_of(const py::dict& keywords) {
  library::ImportRequest request;
  StoreNodes names;
  protocol::Fields fields = request.fields();
  std::erase_if(fields, [](const protocol::Field& field) { return field.required; });
  read_keywords(keywords, fields, "a table", names);
  return request.options;
}

std::vector<std::string> texts_of(const py::handle& texts) {
  std::vector<std::string> all;
  for (const py::handle text : texts) {
    // A node may hold a lone surrogate.
    all.push_back(py::bytes(checked(PyUnicode_AsEncodedString(text.ptr(), "utf-8", "replace"))));
  }
  return all;
}

py::dict choose_columns(const py::list& names, const py::list& rows, bool whole, bool positional,
                        const py::dict& keywords) {
  std::vector<import::SampleRow> sample;
  for (const py::handle row : rows) sample.push_back({.cells = texts_of(row)});
  const import::Table table = {texts_of(names), sample, whole, positional};
  const ImportOptions options = options_of(keywords);
  const import::Columns columns =
      read_unlocked([&](Unlocked&) { return import::choose_columns(table, options); });
  using enum import::IdSpaces::Clash;
  const auto clash = columns.spaces.clash;
  const ReplyForm form;
  DictWriter chosen(form);
  chosen.member("source", columns.source);
  chosen.member("target", columns.target);
  chosen.member("weight", columns.weight);
  chosen.member("type", columns.type);
  chosen.member("direction", columns.directedness);
  chosen.member("assumptions", columns.assumptions);
  if (clash != kNothing) chosen.dict["spaces"] = columns.spaces;
  return chosen.dict;
}

// `sources` and `targets` are numbers of `labels`. Throws if two nodes are about to become one.
void require_no_clash(const import::IdSpaces& spaces, const py::handle& labels,
                      const py::handle& sources, const py::handle& targets) {
  const Buffer<const NodeId> from(sources);
  const Buffer<const NodeId> to(targets);
  std::vector<std::string> names;
  for (const py::handle label : labels) names.push_back(py::str(label));
  import::IdClashes clashes;
  clashes.expect(spaces);
  for (size_t row = 0; row < from.items().size() && !clashes.clashing_name(); ++row) {
    clashes.add_edge(names.at(from.items()[row]), names.at(to.items()[row]));
  }
  clashes.flush();
  if (const auto& name = clashes.clashing_name()) protocol::refuse(describe_clash(spaces, *name));
}

py::object cell_object(const ArrowColumn::Value& value) {
  return std::visit(
      []<class Cell>(const Cell& cell) -> py::object {
        if constexpr (std::is_same_v<Cell, std::monostate>) {
          return py::none();
        } else if constexpr (std::is_same_v<Cell, std::string_view>) {
          return is_utf8(cell) ? text_of(cell) : py::bytes(cell.data(), cell.size());
        } else {
          return py::cast(cell);
        }
      },
      value);
}

class ArrowHandle {
 public:
  explicit ArrowHandle(const py::handle& capsule) {
    void* const pointer = PyCapsule_GetPointer(capsule.ptr(), "arrow_array_stream");
    if (pointer == nullptr) throw py::error_already_set();
    auto& stream = *static_cast<import::ArrowArrayStream*>(pointer);
    table_ = read_unlocked([&](Unlocked&) { return std::make_unique<ArrowTable>(stream); });
  }

  void close() {
    unlocked([&](Unlocked&) { return std::exchange(table_, nullptr) != nullptr; });
  }

  py::object names() const { return to_python(table().names(), {}); }

  py::list sample() const {
    py::list rows;
    for (const import::SampleRow& row : table().sample()) rows.append(to_python(row.cells, {}));
    return rows;
  }

  // An array if all are integers or all are doubles, and else a list.
  py::object column(size_t index) const {
    const Parts parts = read_unlocked([&](Unlocked&) {
      Parts all;
      for (const ArrowTable::Batch& batch : table().all_batches()) {
        all.emplace_back(table().column(batch, index), batch.value.length);
      }
      return all;
    });
    if (auto integers = array_of<int64_t>(parts)) return integers;
    if (const auto reals = array_of<double>(parts)) {
      // The package goes by the array's type to tell which ids may have been rounded.
      return parts[0].first.is_rounded(0x1p24) ? reals.attr("astype")("f") : reals;
    }
    py::list objects;
    for (const auto& [cells, rows] : parts) {
      for (int64_t row = 0; row < rows; ++row) objects.append(cell_object(cells.at(row)));
    }
    return objects;
  }

  py::object import_to(const std::string& path, const py::dict& keywords) const {
    const ImportOptions options = options_of(keywords);
    const ImportReply reply = read_unlocked([&](Unlocked& thread) {
      return import::import_table(path, table(), options, interruption_check(thread));
    });
    return to_python(reply, {});
  }

 private:
  using Parts = std::vector<std::pair<ArrowColumn, int64_t>>;  // each with its number of rows

  ArrowTable& table() const {
    if (!table_) protocol::refuse("the table is closed");
    return *table_;
  }

  // Null if a cell is of another type.
  template <class Item>
  static py::object array_of(const Parts& parts) {
    std::vector<Item> items;
    for (const auto& [cells, rows] : parts) {
      for (int64_t row = 0; row < rows; ++row) {
        const ArrowColumn::Value value = cells.at(row);
        if (!std::holds_alternative<Item>(value)) return {};
        items.push_back(std::get<Item>(value));
      }
    }
    return new_array<Item>(items);
  }

  std::unique_ptr<ArrowTable> table_;
};

}  // namespace

void bind_tables(py::module_& module) {
  module.attr("SAMPLE_ROWS") = import::kSampleRows;
  module.def("names_both_ends",
             [](const py::list& names) { return import::find_ends(texts_of(names)).certain; });
  module.def("choose_columns", &choose_columns);
  py::class_<import::IdSpaces>(module, "IdSpaces", py::module_local())
      .def("require_no_clash", &require_no_clash);
  py::class_<ArrowHandle>(module, "ArrowTable", py::module_local())
      .def(py::init<py::handle>())
      .def("close", &ArrowHandle::close)
      .def("names", &ArrowHandle::names)
      .def("sample", &ArrowHandle::sample)
      .def("column", &ArrowHandle::column)
      .def("import_to", &ArrowHandle::import_to);
}

}  // namespace biwalk::python
