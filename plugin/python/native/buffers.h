// NumPy arrays, in and out, by Python's buffer protocol. It does not depend on NumPy's own binary
// interface, so one build serves NumPy 1 and 2.
#pragma once

#include <pybind11/pybind11.h>

#include <span>
#include <string>
#include <vector>

#include "plugin/memory/arc_lists.h"

namespace biwalk::python {

namespace py = pybind11;
using storage::NodeId;

// The items of a contiguous array of one dimension, which cannot be resized while this lives.
template <class Item>
class Buffer {
 public:
  explicit Buffer(const py::handle& array)
      : view_(py::reinterpret_borrow<py::buffer>(array).request(!std::is_const_v<Item>)) {
    if (view_.ndim != 1 || view_.itemsize != sizeof(Item) ||
        (view_.size > 1 && view_.strides[0] != sizeof(Item))) {
      throw py::type_error("an array has the wrong type or layout");
    }
  }

  std::span<Item> items() const {
    return {static_cast<Item*>(view_.ptr), static_cast<size_t>(view_.size)};
  }

 private:
  py::buffer_info view_;
};

// The columns of the package's EdgeList.
class EdgeBuffers {
 public:
  explicit EdgeBuffers(const py::handle& edges)
      : sources_(edges.attr("sources")),
        targets_(edges.attr("targets")),
        weights_(edges.attr("weights")),
        types_(edges.attr("types")) {
    for (const py::handle name : edges.attr("type_names")) {
      type_names.push_back(name.cast<std::string>());
    }
  }

  memory::EdgeColumns columns() const {
    return {sources_.items(), targets_.items(), weights_.items(), types_.items()};
  }

  std::vector<std::string> type_names;

 private:
  Buffer<const NodeId> sources_;
  Buffer<const NodeId> targets_;
  Buffer<const double> weights_;
  Buffer<const storage::TypeId> types_;
};

// NumPy's letter for a type.
template <class Item>
constexpr const char* type_code() {
  if constexpr (std::is_same_v<Item, bool>) return "?";
  if constexpr (std::is_same_v<Item, double>) return "d";
  if constexpr (std::is_same_v<Item, uint32_t>) return "I";
  return std::is_signed_v<Item> ? "q" : "Q";
}

// Set when the module is imported.
inline PyObject* numpy_frombuffer = nullptr;

// A copy, which owes nothing to the graph.
inline py::object new_array(std::span<const std::byte> bytes, const char* code) {
  const py::bytearray copy(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  const py::handle frombuffer = numpy_frombuffer;
  return *code == 'd' ? frombuffer(copy) : frombuffer(copy, code);  // reading a code takes time
}

template <class Item>
py::object new_array(std::span<const Item> items) {
  return new_array(std::as_bytes(items), type_code<Item>());
}

}  // namespace biwalk::python
