#pragma once

#include <functional>
#include <memory>

#include "plugin/protocol/ranking_job.h"
#include "plugin/python/native/interpreter_lock.h"
#include "plugin/python/native/replies.h"

namespace biwalk::python {

// The pages of a request with several rankings, on a store or in memory. For one thread at a time.
class JobHandle {
 public:
  // `labels` are the nodes of a graph in memory.
  template <class Job>
  JobHandle(std::shared_ptr<Job> job, const QueryOptions& options, const py::object& labels = {})
      : size([job] { return unlocked([&](Unlocked&) { return job->size(); }); }),
        done([job] { return job->done(); }),
        next_page([job, options, labels]() -> py::object {
          const auto page =
              unlocked([&](Unlocked& thread) { return job->next_page(thread.resources(options)); });
          return to_python(page, {true, labels});
        }) {}

  std::function<size_t()> size;
  std::function<size_t()> done;
  std::function<py::object()> next_page;  // None after the last
};

}  // namespace biwalk::python
