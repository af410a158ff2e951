// The structures of Arrow's C data and C stream interfaces, whose layout Arrow keeps fixed.
#pragma once

#include <cstdint>

namespace biwalk::import {

struct ArrowSchema {
  const char* format;
  const char* name;
  const char* metadata;
  int64_t flags;
  int64_t n_children;
  ArrowSchema** children;
  ArrowSchema* dictionary;
  void (*release)(ArrowSchema*);
  void* private_data;
};

struct ArrowArray {
  int64_t length;
  int64_t null_count;
  int64_t offset;
  int64_t n_buffers;
  int64_t n_children;
  const void** buffers;
  ArrowArray** children;
  ArrowArray* dictionary;
  void (*release)(ArrowArray*);
  void* private_data;
};

struct ArrowArrayStream {
  int (*get_schema)(ArrowArrayStream*, ArrowSchema*);
  int (*get_next)(ArrowArrayStream*, ArrowArray*);
  const char* (*get_last_error)(ArrowArrayStream*);
  void (*release)(ArrowArrayStream*);
  void* private_data;
};

// Releases one of those, unless it has been moved away or was never filled.
template <class Struct>
struct Owned {
  Owned() = default;
  explicit Owned(Struct& source) : value(source) { source.release = nullptr; }
  Owned(Owned&& other) noexcept : Owned(other.value) {}
  ~Owned() {
    if (value.release != nullptr) value.release(&value);
  }

  Struct value = {};
};

}  // namespace biwalk::import
