#include "plugin/library/import_request.h"
#include "plugin/protocol/ops.h"
#include "plugin/python/native/bindings.h"
#include "plugin/python/native/replies.h"

struct sqlite3;
struct sqlite3_api_routines;
extern "C" int sqlite3_biwalk_init(sqlite3* db, char** message,
                                   const sqlite3_api_routines* routines);

namespace biwalk::python {
namespace {

// Set when the module is imported: makes the package's exception for a code and a message.
PyObject* error_for = nullptr;

void translate_error(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    const py::object raised =
        py::handle(error_for)(error_name(error.code()), text_of(error.what()));
    PyErr_SetObject(py::type::handle_of(raised).ptr(), raised.ptr());
  }
}

py::object imported(const char* module, const char* name) {
  return py::module_::import(module).attr(name);
}

// As a type checker reads it.
std::string annotation(const protocol::Schema& schema) {
  if (!schema.choices.empty()) {
    std::string literal = "Literal[";
    for (const std::string_view choice : schema.choices) literal += quote(choice) + ",";
    return literal + "]";
  }
  if (schema.type == "array") return "Iterable[" + annotation(schema.entry.front()) + "]";
  const std::map<std::string_view, std::string> names = {{"boolean", "bool"},
                                                         {"integer", "int"},
                                                         {"number", "float"},
                                                         {"string", "str"},
                                                         {"Name", "Hashable"},
                                                         {"Nodes", "Nodes"},
                                                         {"PathStep", "str | Mapping[str, str]"}};
  const auto name = names.find(schema.type.empty() ? schema.title : schema.type);
  return name == names.end() ? "Any" : name->second;
}

// The help and the type of each.
py::dict described(std::span<const protocol::Field> fields) {
  py::dict by_name;
  for (const protocol::Schema& field : protocol::schema_of(fields).members) {
    by_name[py::str(field.key)] = py::make_tuple(field.help, annotation(field));
  }
  return by_name;
}

py::dict fields_by_op() {
  py::dict ops;
  for (const protocol::Op& op : protocol::ops()) ops[py::str(op.name)] = described(op.fields);
  return ops;
}

}  // namespace
}  // namespace biwalk::python

PYBIND11_MODULE(_native, module) {
  using namespace biwalk::python;
  error_for = imported("biwalk._errors", "error_for").release().ptr();
  numpy_frombuffer = imported("numpy", "frombuffer").release().ptr();
  py::register_local_exception_translator(translate_error);
  module.attr("VERSION") = BIWALK_VERSION;
  module.attr("FIELDS") = fields_by_op();
  module.attr("IMPORT_FIELDS") = described(biwalk::library::ImportRequest().fields());
  module.attr("SQLITE_ENTRY") =
      py::capsule(reinterpret_cast<void*>(&sqlite3_biwalk_init), "biwalk._native.SQLITE_ENTRY");
  bind_arrow_export(module);
  bind_input(module);
  bind_memory_graph(module);
  bind_networkx(module);
  bind_store(module);
  bind_tables(module);
}
