#pragma once

#include <rocksdb/env.h>
#include <rocksdb/file_system.h>
#include <rocksdb/threadpool.h>

#include <functional>
#include <memory>
#include <utility>

namespace biwalk::storage {

// Gives one instance a thread for flushes and one for compactions. RocksDB's own pools would last
// until exit() joins them, which it does in a forked child too, where they do not exist.
class BackgroundEnv : public rocksdb::EnvWrapper {
 public:
  // Only a writer has background work. `on_exception` is called if a job throws.
  BackgroundEnv(const std::shared_ptr<rocksdb::FileSystem>& files, bool writes,
                std::function<void()> on_exception)
      : EnvWrapper(rocksdb::NewCompositeEnv(files)),
        on_exception_(std::move(on_exception)),
        flushes_(start_pool(writes)),
        compactions_(start_pool(writes)) {
    file_system_ = files;
    system_clock_ = target()->GetSystemClock();
  }

  const char* Name() const override { return "biwalk.background"; }

  // For an instance that schedules nothing more.
  void join_threads() {
    flushes_->WaitForJobsAndJoinAllThreads();
    compactions_->WaitForJobsAndJoinAllThreads();
  }

  void Schedule(void (*job)(void*), void* argument, Priority priority, void* /*tag*/,
                void (* /*unschedule*/)(void*)) override {
    (priority == HIGH ? flushes_ : compactions_)->SubmitJob([this, job, argument] {
      try {
        job(argument);
      } catch (const std::exception&) {
        on_exception_();
      }
    });
  }
  // A job that is no longer wanted finds that out when it runs.
  int UnSchedule(void* /*tag*/, Priority /*priority*/) override { return 0; }
  int GetBackgroundThreads(Priority priority) override { return priority == BOTTOM ? 0 : 1; }
  void IncBackgroundThreadsIfNeeded(int /*threads*/, Priority /*priority*/) override {}

 private:
  struct JoinAndDelete {
    void operator()(rocksdb::ThreadPool* pool) const {
      pool->WaitForJobsAndJoinAllThreads();
      delete pool;
    }
  };
  using Pool = std::unique_ptr<rocksdb::ThreadPool, JoinAndDelete>;

  // The pool has an owner first, as starting a thread may throw.
  static Pool start_pool(bool writes) {
    Pool pool(rocksdb::NewThreadPool(0));
    if (writes) pool->SetBackgroundThreads(1);
    return pool;
  }

  std::function<void()> on_exception_;
  Pool flushes_;
  Pool compactions_;
};

}  // namespace biwalk::storage
