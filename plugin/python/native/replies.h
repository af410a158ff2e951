// Typed replies as Python values, through the `describe` overloads that also write their JSON.
#pragma once

#include <algorithm>
#include <optional>
#include <unordered_map>

#include "plugin/protocol/import_reply.h"
#include "plugin/protocol/ops/all.h"
#include "plugin/python/native/buffers.h"

namespace biwalk::python {

struct ReplyForm {
  // An array of objects becomes a dict of columns, with the numbers in NumPy arrays.
  bool columns = false;
  py::handle labels = {};  // of a graph in memory: its nodes, by number
};

template <class Value>
py::object to_python(const Value& value, const ReplyForm& form);

template <class Value>
concept Described = std::is_class_v<Value> && !std::convertible_to<Value, std::string_view>;

// The name of a reply's field. Each is made once, under the interpreter's lock, and never freed.
inline py::handle key_of(std::string_view name) {
  static auto* const keys = new std::unordered_map<std::string_view, py::handle>;
  if (const auto found = keys->find(name); found != keys->end()) return found->second;
  const py::handle key = py::str(name).release();
  keys->emplace(key.cast<std::string_view>(), key);
  return key;
}

class DictWriter {
 public:
  explicit DictWriter(const ReplyForm& form) : form_(form) {}

  static void title(std::string_view /*of_the_schema*/) {}
  void member(std::string_view key, const auto& value, std::string_view /*help*/ = {}) {
    dict[key_of(key)] = to_python(value, form_);
  }
  template <class Value>
  void if_any(std::string_view key, const Value& value, std::string_view /*help*/ = {}) {
    if (is_there(value)) member(key, value);
  }
  // Numbered nodes stay numbers here: looking them all up can wait until someone asks.
  template <class Item>
  void column(std::string_view key, const std::vector<Item>& items,
              std::string_view /*help*/ = {}) {
    if constexpr (protocol::Number<Item>) {
      if (form_.columns) return void(dict[key_of(key)] = new_array<Item>(items));
    }
    member(key, items);
  }

  static bool is_there(const auto& value) {
    if constexpr (requires { value.empty(); }) {
      return !value.empty();
    } else {
      return value.has_value();
    }
  }

  py::dict dict;

 private:
  const ReplyForm& form_;
};

class ColumnWriter {
 public:
  template <class Item>
  static py::dict columns_of(const std::vector<Item>& items, const py::handle& labels) {
    // Without rows there must still be the columns.
    ColumnWriter writer(items.empty() ? py::handle() : labels);
    if (items.empty()) protocol::describe(writer, Item{});
    for (const Item& item : items) {
      protocol::describe(writer, item);
      ++writer.row_;
    }
    return writer.finish();
  }

  static void title(std::string_view /*of_the_schema*/) {}
  template <class Value>
  void member(std::string_view key, const Value& value, std::string_view /*help*/ = {}) {
    if constexpr (std::is_same_v<Value, std::optional<double>>) {
      member(key, value.value_or(NAN));
    } else if constexpr (protocol::Number<Value> && !std::is_same_v<Value, NodeId>) {
      Cells& column = column_at(key);
      column.code = type_code<Value>();
      column.bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else {
      add_object(key, to_python(value, form_));
    }
  }
  // Such a column is a list, with None where a row has no value.
  void if_any(std::string_view key, const auto& value, std::string_view /*help*/ = {}) {
    if (DictWriter::is_there(value)) add_object(key, to_python(value, form_));
  }

 private:
  struct Cells {
    std::string_view key;
    const char* code = nullptr;  // of the numbers in `bytes`, if it has no `objects`
    std::string bytes = {};
    std::vector<py::object> objects = {};
  };

  explicit ColumnWriter(const py::handle& labels) : form_{.labels = labels} { columns_.reserve(8); }

  Cells& column_at(std::string_view key) {
    const auto found = std::ranges::find(columns_, key, &Cells::key);
    return found != columns_.end() ? *found : columns_.emplace_back(Cells{key});
  }

  void add_object(std::string_view key, py::object value) {
    std::vector<py::object>& objects = column_at(key).objects;
    objects.resize(row_, py::none());
    objects.push_back(std::move(value));
  }

  py::dict finish() {
    py::dict columns;
    for (Cells& column : columns_) {
      if (column.code != nullptr) {
        if (row_ == 0) column.bytes.clear();
        columns[key_of(column.key)] =
            new_array(std::as_bytes(std::span(column.bytes)), column.code);
        continue;
      }
      column.objects.resize(row_, py::none());
      const py::list list(row_);
      for (size_t row = 0; row < row_; ++row) list[row] = column.objects[row];
      columns[key_of(column.key)] = list;
    }
    return columns;
  }

  ReplyForm form_;
  std::vector<Cells> columns_;
  size_t row_ = 0;
};

inline py::object checked(PyObject* new_reference) {
  if (new_reference == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(new_reference);
}

// Bytes that are not UTF-8 become U+FFFD.
inline py::object text_of(std::string_view text) {
  return checked(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

template <class Value>
py::object to_python(const Value& value, const ReplyForm& form) {
  if constexpr (std::is_same_v<Value, NodeId>) {
    return form.labels ? checked(PySequence_GetItem(form.labels.ptr(), value)) : py::int_(value);
  } else if constexpr (protocol::Number<Value>) {
    return py::cast(value);
  } else if constexpr (protocol::Choice<Value>) {
    return text_of(protocol::name_of(value));
  } else if constexpr (std::convertible_to<Value, std::string_view>) {
    return text_of(value);
  } else if constexpr (requires { value.has_value(); }) {
    return value ? to_python(*value, form) : py::none();
  } else if constexpr (requires { typename Value::mapped_type; }) {
    py::dict dict;
    for (const auto& [key, item] : value) dict[text_of(key)] = to_python(item, form);
    return dict;
  } else if constexpr (std::ranges::range<Value>) {
    if constexpr (Described<typename Value::value_type>) {
      if (form.columns) return ColumnWriter::columns_of(value, form.labels);
    }
    py::list list(value.size());
    for (size_t place = 0; place < value.size(); ++place) {
      list[place] = to_python(value[place], form);
    }
    return list;
  } else {
    DictWriter writer(form);
    protocol::describe(writer, value);
    return std::move(writer.dict);
  }
}

}  // namespace biwalk::python
