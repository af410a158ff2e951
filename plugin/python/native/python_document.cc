#include "plugin/python/native/python_document.h"

#include <algorithm>

#include "plugin/protocol/refusal.h"
#include "plugin/protocol/request_limits.h"
#include "storage/rules.h"

namespace biwalk::python {
namespace {

constexpr size_t kMaxValues = (1 << 24) - 1;  // what a JsonValue's extent holds

bool is_boolean(const py::handle& value) {
  return PyBool_Check(value.ptr()) ||
         std::string_view(Py_TYPE(value.ptr())->tp_name).starts_with("numpy.bool");
}

// Empty if it is no integer.
std::string digits_of(const py::handle& value) {
  if (PyIndex_Check(value.ptr()) == 0 || is_boolean(value)) return "";
  const auto integer = py::reinterpret_steal<py::object>(PyNumber_Index(value.ptr()));
  if (!integer) {
    PyErr_Clear();
    return "";
  }
  int overflow = 0;
  const long long small = PyLong_AsLongLongAndOverflow(integer.ptr(), &overflow);
  return overflow == 0 ? std::to_string(small) : std::string(py::str(integer));
}

}  // namespace

std::string shown(const py::handle& value) {
  constexpr py::ssize_t kMostCharacters = 80;
  const py::str text = py::repr(value);
  if (py::len(text) <= kMostCharacters) return text;
  return std::string(py::str(text[py::slice(0, kMostCharacters, 1)])) + "...";
}

std::string_view utf8_of(const py::handle& text) {
  py::ssize_t size = 0;
  const char* const bytes = PyUnicode_AsUTF8AndSize(text.ptr(), &size);
  if (bytes != nullptr) return {bytes, static_cast<size_t>(size)};
  PyErr_Clear();
  protocol::refuse(shown(text) + " is not valid Unicode text");
}

std::string name_of_node(const py::handle& value) {
  if (PyUnicode_Check(value.ptr())) return std::string(utf8_of(value));
  std::string digits = digits_of(value);
  if (!digits.empty()) return digits;
  protocol::refuse("a node of a store is a string or an integer, not " + shown(value));
}

bool is_mapping(const py::handle& value) {
  return PyDict_Check(value.ptr()) || (!PyList_Check(value.ptr()) && py::hasattr(value, "items"));
}

char dense_kind(const py::handle& value) {
  if (PyList_Check(value.ptr())) {
    return PyList_GET_SIZE(value.ptr()) > 0 && std::all_of(value.begin(), value.end(), is_boolean)
               ? 'b'
               : '\0';
  }
  if (!py::getattr(value, "ndim", py::none()).equal(py::int_(1))) return 0;
  const std::string kind =
      py::str(py::getattr(py::getattr(value, "dtype", py::none()), "kind", py::none()));
  return kind == "f" || kind == "b" ? kind[0] : '\0';
}

bool is_collection(const py::handle& value) {
  return !PyUnicode_Check(value.ptr()) && !PyBytes_Check(value.ptr()) &&
         py::isinstance<py::iterable>(value);
}

PythonDocument::PythonDocument(Rewrite rewrite) : rewrite_(std::move(rewrite)) {
  values_.reserve(16);
  append(Kind::kObject, "");
}

void PythonDocument::add(std::string_view field, const py::handle& value) {
  field_ = field;
  add_value(field, value, 1);
  close(0);
}

void PythonDocument::add_value(std::string_view key, const py::handle& value, size_t depth) {
  PyObject* const object = value.ptr();
  if (value.is_none()) return append(Kind::kNull, key);
  if (PyUnicode_Check(object)) return append(Kind::kString, key, utf8_of(value));
  // A file's name need not be UTF-8.
  if (PyBytes_Check(object) && field_ == "files") {
    return append(Kind::kString, key, value.cast<std::string_view>());
  }
  if (is_boolean(value)) return append(Kind::kBoolean, key, PyObject_IsTrue(object) ? "1" : "0");
  if (!PyFloat_Check(object)) {
    const std::string digits = digits_of(value);
    if (!digits.empty()) return append(Kind::kInteger, key, digits);
    if (is_collection(value)) return add_members(key, value, depth);
  }
  const double number = PyFloat_AsDouble(object);
  if (PyErr_Occurred() != nullptr) {
    PyErr_Clear();
    protocol::refuse(quote(field_) + " cannot take " + shown(value));
  }
  append(Kind::kReal, key, {reinterpret_cast<const char*>(&number), sizeof number});
}

void PythonDocument::add_members(std::string_view key, const py::handle& collection, size_t depth) {
  if (depth == protocol::kMaxNesting) {
    protocol::refuse_size("the nesting of " + quote(field_), protocol::kMaxNesting, "flatten it");
  }
  const size_t index = values_.size();
  // A Series has `items` too, but here it stands for its values.
  const bool is_object = is_mapping(collection) && !py::hasattr(collection, "dtype");
  append(is_object ? Kind::kObject : Kind::kArray, key);
  size_t place = 0;
  const auto add_all = [&] {
    for (const py::handle item : collection) {
      if (is_object) {
        const py::str name(item);
        const py::object member = collection[item];
        add_value(utf8_of(name), rewrite_ ? rewrite_(utf8_of(name), member) : member, depth + 1);
      } else {
        add_value("", item, depth + 1);
      }
      ++place;
    }
  };
  if (is_object) {
    add_all();
  } else {
    protocol::locate_errors([&] { return std::string(field_) + "[" + std::to_string(place) + "]"; },
                            add_all);
  }
  close(index);
}

void PythonDocument::append(Kind kind, std::string_view key, std::string_view text) {
  if (std::max(key.size(), text.size()) > UINT16_MAX) {
    protocol::refuse_size("the length in bytes of a name in " + quote(field_),
                          storage::kMaxNameBytes, "use a shorter one");
  }
  if (values_.size() == kMaxValues) {
    protocol::refuse_size("the number of values in the request", kMaxValues, "split it");
  }
  auto* const characters =
      static_cast<char*>(characters_.allocate(key.size() + text.size() + 1, 1));
  std::ranges::copy(text, std::ranges::copy(key, characters).out);
  values_.push_back({.characters = characters,
                     .key_size = static_cast<uint16_t>(key.size()),
                     .text_size = static_cast<uint16_t>(text.size()),
                     .kind = kind});
}

void PythonDocument::close(size_t index) {
  values_[index].extent = (values_.size() - index) & kMaxValues;
}

}  // namespace biwalk::python
