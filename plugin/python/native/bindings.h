// The parts of the module `biwalk._native`, which _native.pyi describes.
#pragma once

#include <pybind11/pybind11.h>

namespace biwalk::python {

void bind_arrow_export(pybind11::module_& module);
void bind_input(pybind11::module_& module);
void bind_memory_graph(pybind11::module_& module);
void bind_networkx(pybind11::module_& module);
void bind_store(pybind11::module_& module);
void bind_tables(pybind11::module_& module);

}  // namespace biwalk::python
