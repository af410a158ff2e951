// RocksDB's thread-local data has one mutex, which any thread that has read a store takes when it
// ends. That is in no critical section, so the mutex has to be held across a fork.
#pragma once

#include <rocksdb/env.h>
#include <rocksdb/utilities/object_registry.h>

#include "storage/process.h"

namespace biwalk::storage {

// No public header has the mutex. These are null if the library hides it.
[[gnu::weak]] void* thread_data_mutex() asm("_ZN7rocksdb14ThreadLocalPtr10StaticMeta5MutexEv");
[[gnu::weak]] void lock_rocksdb_mutex(void* mutex) asm("_ZN7rocksdb4port5Mutex4LockEv");
[[gnu::weak]] void unlock_rocksdb_mutex(void* mutex) asm("_ZN7rocksdb4port5Mutex6UnlockEv");

// A process can load biwalk more than once over one RocksDB, say for Python and for SQLite. Only
// the first copy, whose handler runs last, may take the mutex. It says so in RocksDB's registry.
inline bool hold_thread_data_across_fork() {
  constexpr const char* kClaim = "biwalk.fork";
  if (thread_data_mutex == nullptr || lock_rocksdb_mutex == nullptr) return false;
  const auto& registry = rocksdb::ObjectLibrary::Default();
  if (registry->FindFactory<rocksdb::Env>(kClaim)) return false;
  registry->AddFactory<rocksdb::Env>(kClaim, [](auto&&...) { return nullptr; });
  hold_across_fork([] { lock_rocksdb_mutex(thread_data_mutex()); },
                   [] { unlock_rocksdb_mutex(thread_data_mutex()); });
  return true;
}

}  // namespace biwalk::storage
