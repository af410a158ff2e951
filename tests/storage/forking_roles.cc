// The roles of storage_test_child that call fork().
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <functional>
#include <thread>

#include "tests/storage/roles.h"

namespace biwalk::tests {
namespace {

using storage::Store;

constexpr int kReachedLastHandler = 42;
constexpr unsigned kSecondsUntilHung = 20;

bool in_fork = false;

// Registered before any store is opened, so it runs after all that a store has registered.
void last_exit_handler() {
  if (in_fork) _exit(kReachedLastHandler);
}

// Throws unless a fork gets through `action` and exit().
void fork_and_exit(const std::function<void()>& action = [] {}) {
  const pid_t pid = fork();
  if (pid == 0) {
    in_fork = true;
    alarm(kSecondsUntilHung);
    try {
      action();
    } catch (const std::exception& error) {
      std::cerr << "in a fork: " << error.what() << "\n";
      _exit(1);
    }
    std::exit(0);
  }
  int status = 0;
  waitpid(pid, &status, 0);
  if (!WIFEXITED(status) || WEXITSTATUS(status) != kReachedLastHandler) {
    throw std::runtime_error("a fork ended with status " + std::to_string(status));
  }
}

void require(bool holds, const char* what) {
  if (!holds) throw std::runtime_error(what);
}

void require_scripted(const storage::Snapshot& snapshot) {
  require(ScriptedTwin().matches(snapshot), "a snapshot differs from its version's twin");
}

// They take over the stacks, and so the identities, of the threads that the fork left behind.
void start_endless_threads() {
  for (int i = 0; i < 8; ++i) std::thread(pause).detach();
}

void fork_at_each_stage(const std::string& path) {
  std::optional<Store> store = Store::open(path);
  fork_and_exit();
  const std::vector<std::function<void()>> actions = {
      [] {}, [&] { store.reset(); }, [] { fork_and_exit(); }, start_endless_threads};
  for (const auto& action : actions) {
    write_script(*store, 1);
    fork_and_exit(action);
  }

  // The load has begun its write by the time that it reports.
  storage::BulkLoad load(*store, {.progress = [](double) { fork_and_exit(); }});
  load.commit({.marks = {{"step", "5"}}});
  store.reset();
}

void fork_after_closing(const std::string& path) {
  write_script(Store::open(path), 1);
  fork_and_exit();
  fork_and_exit(start_endless_threads);
}

// Beside writes, flushes, compactions and loads, and readers that come and go. Each fork reads what
// it inherits, and now and then one writes.
void fork_beside_work(const std::string& path, uint64_t forks) {
  const Store store = Store::open(path, {.cache_bytes = 1 << 16});
  write_script(store, 3);
  const storage::Snapshot early = store.snapshot();
  const std::string copy = path + "-copy";
  store.backup(copy);
  const auto repeat = [](auto work) {
    return std::jthread([work](const std::stop_token& stop) {
      while (!stop.stop_requested()) work();
    });
  };
  const auto writer = repeat([&] { write_script(store, 1); });
  const auto opener = repeat([&] { Store::open(copy); });
  const auto reader = repeat([&] { std::jthread([&] { store.snapshot().find_node("0"); }); });
  const auto old_reader = repeat([&] { require_scripted(early); });
  for (uint64_t round = 0; round < forks; ++round) {
    std::this_thread::sleep_for(std::chrono::microseconds(round % 20 * 500));
    fork_and_exit([&] {
      if (round % 4 == 0) return;
      require_scripted(round % 4 == 1 ? early : Store::open(copy).snapshot());
      const storage::Snapshot newest = store.snapshot();
      require(newest.mark("step") == std::to_string(newest.summary().version), "a wrong mark");
      if (round % 10 == 3) write_script(store, 1);
    });
  }
}

// Parent, child and grandchild write in turn, each through the handle that the first opened.
void write_in_forks(const std::string& path) {
  std::optional<Store> store = Store::open(path);
  write_script(*store, 1);
  std::optional<storage::Snapshot> first = store->snapshot();
  const auto write_and_read = [&] {
    write_script(*store, 1);
    require_scripted(store->snapshot());
    require_scripted(*first);
  };
  fork_and_exit([&] {
    write_and_read();
    fork_and_exit(write_and_read);
    write_and_read();
    first.reset();
    store.reset();
    write_script(Store::open(path), 1);
  });
  write_and_read();
  first.reset();
  store.reset();
  fork_and_exit([&] { write_script(Store::open(path), 1); });
}

// Readers that share descriptors follow the log of a third process, one after the other.
void read_in_forks(const std::string& path) {
  const Store store = Store::open(path);
  say("open");
  for (std::string line; std::getline(std::cin, line);) {
    const auto read = [&] {
      const storage::Snapshot snapshot = store.snapshot();
      require_scripted(snapshot);
      say(std::to_string(snapshot.summary().version));
    };
    fork_and_exit(read);
    read();
  }
}

// The fork can neither finish its parent's load, nor harm it.
void fork_during_load(const std::string& path) {
  std::optional<Store> store = Store::open(path, {.keep_writer_lock = true});
  std::optional<storage::BulkLoad> load(std::in_place, *store);
  add_ring(*load);
  fork_and_exit([&] {
    say(error_of([&] { load->commit(); }));
    // This takes the numbers of the descriptors that the fork closed.
    const Store own = Store::create(path + "-own", true, {.keep_writer_lock = true});
    load.reset();
    store.reset();
    write_script(own, 1);
  });
  say(std::to_string(load->commit().edges));
}

// Dies with the writer lock and a load under way, while a fork lives on until its input ends.
void die_beside_fork(const std::string& path) {
  const Store store = Store::open(path, {.keep_writer_lock = true});
  const storage::BulkLoad load(store);
  if (fork() == 0) {
    say("forked");
    for (std::string line; std::getline(std::cin, line);) continue;
  }
  _exit(0);
}

}  // namespace

void play_forking(const std::string& role, const std::string& path, uint64_t count) {
  std::atexit(last_exit_handler);
  if (role == "fork-at-each-stage") fork_at_each_stage(path);
  if (role == "fork-after-closing") fork_after_closing(path);
  if (role == "fork-beside-work") fork_beside_work(path, count);
  if (role == "fork-and-write") write_in_forks(path);
  if (role == "fork-and-read") read_in_forks(path);
  if (role == "fork-during-load") fork_during_load(path);
  if (role == "fork-and-die") die_beside_fork(path);
}

}  // namespace biwalk::tests
