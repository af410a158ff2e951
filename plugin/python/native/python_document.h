#pragma once

#include <pybind11/pybind11.h>

#include <functional>
#include <memory_resource>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/protocol/json_document.h"

namespace biwalk::python {

namespace py = pybind11;

// Python values in the form of a parsed request, so that the protocol's reader takes them, with its
// rules and messages. No text is written or parsed.
class PythonDocument {
 public:
  // Gives what is to stand for a member of an object, such as an edit.
  using Rewrite = std::function<py::object(std::string_view key, const py::object& value)>;

  explicit PythonDocument(Rewrite rewrite);

  // Adds a member to the root. Throws `bad_request` for a value that JSON has no kind for.
  void add(std::string_view field, const py::handle& value);
  const protocol::JsonValue& root() const { return values_.front(); }

 private:
  using Kind = protocol::JsonValue::Kind;

  void add_value(std::string_view key, const py::handle& value, size_t depth);
  void add_members(std::string_view key, const py::handle& collection, size_t depth);
  void append(Kind kind, std::string_view key, std::string_view text = {});
  void close(size_t index);

  Rewrite rewrite_;  // may be empty
  std::vector<protocol::JsonValue> values_;
  std::pmr::monotonic_buffer_resource characters_;
  std::string_view field_;  // being added
};

// For messages: the value's repr, cut short.
std::string shown(const py::handle& value);
// Of a str, valid while that lives. Throws `bad_request` for one with a lone surrogate.
std::string_view utf8_of(const py::handle& text);
// Of a str, or the digits of an integer. Throws `bad_request` for anything else.
std::string name_of_node(const py::handle& value);
// True for a dict, and for whatever else has `items`, such as a pandas Series.
bool is_mapping(const py::handle& value);
// 'f' for an array of floats, and 'b' for an array or a list of booleans: they hold a value for
// each node, and no nodes. 0 for anything else.
char dense_kind(const py::handle& value);
// True for anything iterable but text.
bool is_collection(const py::handle& value);

}  // namespace biwalk::python
