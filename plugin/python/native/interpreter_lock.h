// Running without Python's global interpreter lock, and still hearing Ctrl-C.
#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

#include <chrono>
#include <exception>
#include <optional>

#include "biwalk/error.h"
#include "plugin/library/conversions.h"

namespace biwalk::python {

namespace py = pybind11;

class Unlocked {
 public:
  // Returns `work(*this)`, which must not touch Python. If a signal handler raised an exception
  // meanwhile, that is thrown instead.
  template <class Work>
  auto run(const Work& work) {
    std::optional<decltype(work(*this))> result;
    std::exception_ptr failure;
    state_ = PyEval_SaveThread();
    try {
      result.emplace(work(*this));
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
    PyEval_RestoreThread(state_);
    if (interrupted_) throw py::error_already_set();
    if (failure) std::rethrow_exception(failure);
    return std::move(*result);
  }

  // Runs Python's signal handlers, which only the main thread has. True once one has raised.
  bool interrupted() {
    if (gettid() != getpid()) return false;
    if (!interrupted_) {
      PyEval_RestoreThread(state_);
      interrupted_ = PyErr_CheckSignals() != 0;
      state_ = PyEval_SaveThread();
    }
    return interrupted_;
  }

  // For work that can only be given up by throwing.
  void throw_if_interrupted() {
    if (interrupted()) throw Error(ErrorCode::kBadRequest, "interrupted");
  }

  query::Resources resources(const QueryOptions& options) {
    query::Resources resources = library::resources(options);
    resources.should_stop = [this] { return interrupted(); };
    return resources;
  }

 private:
  PyThreadState* state_ = nullptr;
  bool interrupted_ = false;
};

// Taking the interpreter's lock can mean a wait, so long work listens for Ctrl-C only now and then.
inline auto interruption_check(Unlocked& thread) {
  using Clock = std::chrono::steady_clock;
  return [&thread, next = Clock::now()](const auto&... /*progress*/) mutable {
    if (Clock::now() < next) return;
    thread.throw_if_interrupted();
    next = Clock::now() + std::chrono::milliseconds(50);
  };
}

template <class Work>
auto unlocked(const Work& work) {
  return Unlocked().run(work);
}

}  // namespace biwalk::python
