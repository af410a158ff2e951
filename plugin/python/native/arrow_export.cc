// An Arrow stream of one batch. It owns copies, so any thread may read and release it.
#include <cerrno>
#include <memory>
#include <string>
#include <vector>

#include "plugin/import/formats/arrow/abi.h"
#include "plugin/python/native/bindings.h"

namespace biwalk::python {
namespace {

namespace py = pybind11;
using import::ArrowArray;
using import::ArrowArrayStream;
using import::ArrowSchema;
using import::Owned;

constexpr const char* kCapsuleName = "arrow_array_stream";

// The package's _arrow.Layout.
struct Layout {
  explicit Layout(const py::handle& layout)
      : name(py::str(layout.attr("name"))),
        format(py::str(layout.attr("format"))),
        length(layout.attr("length").cast<int64_t>()),
        nulls(layout.attr("nulls").cast<int64_t>()) {
    for (const py::handle buffer : layout.attr("buffers")) {
      const auto bytes = buffer.cast<std::string_view>();
      // Never empty, so that there is an address to give.
      bytes.copy(buffers.emplace_back(bytes.size() + 1).data(), bytes.size());
    }
    for (const py::handle child : layout.attr("children")) {
      children.push_back(std::make_shared<Layout>(child));
    }
  }

  std::string name;
  std::string format;
  int64_t length;
  int64_t nulls;
  std::vector<std::vector<char>> buffers;
  std::vector<std::shared_ptr<const Layout>> children;
};

// What a schema or an array points into. A consumer may move a child away and keep only that.
template <class Struct>
struct Exported {
  std::shared_ptr<const Layout> layout;
  std::vector<Owned<Struct>> children = {};
  std::vector<Struct*> pointers = {};
  std::vector<const void*> buffers = {};
};

template <class Struct>
void export_layout(const std::shared_ptr<const Layout>& layout, Struct& out) {
  constexpr int64_t kNullable = 2;
  auto held = std::make_unique<Exported<Struct>>(Exported<Struct>{layout});
  held->children.resize(layout->children.size());
  for (size_t index = 0; index < layout->children.size(); ++index) {
    held->pointers.push_back(&held->children[index].value);
    export_layout(layout->children[index], *held->pointers.back());
  }
  out = {};
  if constexpr (std::is_same_v<Struct, ArrowSchema>) {
    out.format = layout->format.c_str();
    out.name = layout->name.c_str();
    out.flags = kNullable;
  } else {
    for (const std::vector<char>& buffer : layout->buffers) held->buffers.push_back(buffer.data());
    if (layout->nulls == 0) held->buffers.at(0) = nullptr;
    out.length = layout->length;
    out.null_count = layout->nulls;
    out.n_buffers = std::ssize(held->buffers);
    out.buffers = held->buffers.data();
  }
  out.n_children = std::ssize(held->pointers);
  out.children = held->pointers.data();
  out.private_data = held.release();
  out.release = [](Struct* self) {
    delete static_cast<Exported<Struct>*>(self->private_data);
    self->release = nullptr;
  };
}

struct OneBatch {
  std::shared_ptr<const Layout> table;
  bool given = false;
};

template <class Struct>
int get_from(ArrowArrayStream* stream, Struct* out) {
  auto& batch = *static_cast<OneBatch*>(stream->private_data);
  *out = {};
  if (std::is_same_v<Struct, ArrowArray> && std::exchange(batch.given, true)) return 0;
  try {
    export_layout(batch.table, *out);
  } catch (const std::exception&) {
    return ENOMEM;
  }
  return 0;
}

py::object arrow_stream(const py::handle& table) {
  auto stream = std::make_unique<Owned<ArrowArrayStream>>();
  stream->value = {get_from<ArrowSchema>, get_from<ArrowArray>,
                   [](ArrowArrayStream*) -> const char* { return nullptr; },
                   [](ArrowArrayStream* self) {
                     delete static_cast<OneBatch*>(self->private_data);
                     self->release = nullptr;
                   },
                   new OneBatch{std::make_shared<Layout>(table)}};
  return py::capsule(stream.release(), kCapsuleName, [](PyObject* capsule) {
    delete static_cast<Owned<ArrowArrayStream>*>(PyCapsule_GetPointer(capsule, kCapsuleName));
  });
}

}  // namespace

void bind_arrow_export(py::module_& module) {
  module.def("arrow_stream", &arrow_stream);
}

}  // namespace biwalk::python
