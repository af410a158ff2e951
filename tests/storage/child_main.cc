// The other process of the tests: storage_test_child ROLE STORE COUNT. It reports by lines.
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <fstream>
#include <iostream>

#include "tests/storage/roles.h"
#include "tests/storage/small_memtables.h"

std::atomic<int> fsync_calls = 0;

// Takes the place of the C library's.
extern "C" int fsync(int descriptor) {
  ++fsync_calls;
  return static_cast<int>(syscall(SYS_fsync, descriptor));
}

namespace biwalk::tests {
namespace {

using storage::Store;

std::optional<Store> global_store;

// Writes one version for each line of input.
void write_on_request(const Store& store) {
  say("open");
  for (std::string line; std::getline(std::cin, line);) write_script(store, 1);
}

void load_ring(const std::string& path) {
  const storage::BulkOptions options = {256 << 10, [](double share) {
                                          if (share == 0 || share == 1) {
                                            say(share == 0 ? "sorting" : "ingesting");
                                          }
                                        }};
  std::optional<storage::BulkLoad> load;
  if (Store::exists(path)) {
    load.emplace(Store::open(path), options);
  } else {
    load.emplace(path, true, options);
  }
  say("reading");
  add_ring(*load);
  load->commit();
  say("done");
}

// Lets the process map `spare_bytes` more, tries a write and a read, and then lifts the limit.
void work_under_limit(const std::string& path, uint64_t spare_bytes) {
  rlimit limit = {};
  getrlimit(RLIMIT_AS, &limit);
  uint64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  const rlimit lower = {pages * static_cast<uint64_t>(getpagesize()) + spare_bytes, limit.rlim_max};
  setrlimit(RLIMIT_AS, &lower);
  try {
    const Store store = Store::open(path);
    write_script(store, 5);
    say(ScriptedTwin().matches(store.snapshot()) ? "matches" : "differs");
  } catch (const std::bad_alloc&) {
    say("out of memory");
  } catch (const Error& error) {
    say(error.what());
  }
  setrlimit(RLIMIT_AS, &limit);
  write_script(Store::open(path), 1);
}

void play(const std::string& role, const std::string& path, uint64_t count) {
  if (role == "write") write_script(Store::open(path), count);
  if (role == "serve") write_on_request(Store::open(path));
  if (role == "keep") write_on_request(Store::open(path, {.keep_writer_lock = true}));
  if (role == "limited") work_under_limit(path, count);
  if (role == "compact") {
    for (const Store store = Store::open(path);; store.compact()) write_script(store, 1);
  }
  if (role == "load") load_ring(path);
  if (role.starts_with("fork")) play_forking(role, path, count);
  if (role == "read") {
    const uint64_t version = Store::open(path).summary().version;
    say(std::to_string(version) + (fsync_calls > 0 ? " after a sync" : ""));
  }
  if (role == "global") write_script(global_store.emplace(Store::open(path)), count);
  if (role == "static") {
    static const Store store = Store::open(path);
    write_script(store, count);
  }
  if (role == "write-at-exit") {
    std::atexit([] { say(error_of([] { global_store->write({}); })); });
    write_script(global_store.emplace(Store::open(path)), count);
  }
  if (role == "load-without-threads") {
    if (geteuid() == 0 && setuid(65534) != 0) throw std::runtime_error("cannot drop privileges");
    rlimit limit = {};
    getrlimit(RLIMIT_NPROC, &limit);
    const rlimit none = {0, limit.rlim_max};
    setrlimit(RLIMIT_NPROC, &none);
    say(error_of([&] {
      storage::BulkLoad load(path, true);
      add_ring(load);
      load.commit();
    }));
    setrlimit(RLIMIT_NPROC, &limit);
    write_script(Store::create(path, true), 1);
  }
  if (role == "read-as-nobody") {
    if (geteuid() == 0 && setuid(65534) != 0) throw std::runtime_error("cannot drop privileges");
    const Store store = Store::open(path);
    say(ScriptedTwin().matches(store.snapshot()) ? "matches" : "differs");
    say(error_of([&] { store.write({}); }));
    say(std::to_string(store.snapshot().summary().version));
  }
}

}  // namespace
}  // namespace biwalk::tests

// RocksDB itself loses 16 bytes when it cannot start a thread.
extern "C" [[gnu::visibility("default")]] const char* __lsan_default_suppressions() {
  return "leak:ThreadPoolImpl::Impl::StartBGThreads";
}

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  try {
    const biwalk::tests::SmallMemtables small;
    biwalk::tests::play(argv[1], argv[2], std::stoull(argv[3]));
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
