// RocksDB's threads do not survive a fork, nor its globals the end of the process.
#pragma once

namespace biwalk::storage {

// Throws `storage` in a process that was forked from one that had used a store.
void require_original_process();

// True in such a child and during exit, where destructors must leave a store alone.
bool must_leak();

// Calls `stop` at exit, before the globals that exist by now are destroyed.
void stop_at_exit(void (*stop)());

// A child would share the locks on `descriptor`, and keep them if its parent died. So between
// these two calls it is closed in every child.
void close_in_children(int descriptor);
void keep_in_children(int descriptor);

// A deleter for what holds RocksDB objects or threads.
struct DeleteUnlessLeaking {
  template <typename Object>
  void operator()(Object* object) const {
    if (!must_leak()) {
      delete object;
    } else {
      keep_reachable(object);
    }
  }

 private:
  // So that a leak checker does not report it.
  static void keep_reachable(const void* object);
};

}  // namespace biwalk::storage
