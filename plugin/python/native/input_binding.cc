// Numbers the nodes of integer columns, which would be too slow in NumPy.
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

}  // namespace

void bind_input(py::module_& module) {
  module.def("number_integers", &number_integer_columns);
}

}  // namespace biwalk::python
