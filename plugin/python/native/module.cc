#include "plugin/library/import_request.h"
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

py::dict help_by_field(std::span<const protocol::Field> fields) {
  py::dict help;
  for (const protocol::Field& field : fields) help[py::str(field.name)] = py::str(field.help);
  return help;
}

py::dict help_by_op() {
  py::dict ops;
  for (const protocol::Op& op : protocol::ops()) ops[py::str(op.name)] = help_by_field(op.fields);
  ops["import_files"] = help_by_field(library::ImportRequest().fields());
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
  module.attr("FIELDS") = help_by_op();
  module.attr("SQLITE_ENTRY") =
      py::capsule(reinterpret_cast<void*>(&sqlite3_biwalk_init), "biwalk._native.SQLITE_ENTRY");
  bind_input(module);
  bind_memory_graph(module);
  bind_networkx(module);
  bind_store(module);
}
