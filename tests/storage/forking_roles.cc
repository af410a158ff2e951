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
    action();
    std::exit(0);
  }
  int status = 0;
  waitpid(pid, &status, 0);
  if (!WIFEXITED(status) || WEXITSTATUS(status) != kReachedLastHandler) {
    throw std::runtime_error("a fork ended with status " + std::to_string(status));
  }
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

// Beside writes, flushes, compactions and loads, and readers that come and go.
void fork_beside_work(const std::string& path, uint64_t forks) {
  const Store store = Store::open(path);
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
  for (uint64_t round = 0; round < forks; ++round) {
    std::this_thread::sleep_for(std::chrono::microseconds(round % 20 * 500));
    fork_and_exit();
  }
}

// The fork tries everything and drops its handles. The parent then goes on writing.
void use_after_fork(const std::string& path) {
  std::optional<Store> store = Store::open(path);
  write_script(*store, 1);
  std::optional<storage::Snapshot> snapshot = store->snapshot();
  std::optional<storage::BulkLoad> load(std::in_place, *store);
  fork_and_exit([&] {
    say(error_of([&] { store->snapshot(); }));
    say(error_of([&] { store->write({}); }));
    say(error_of([&] { snapshot->find_node("0"); }));
    say(error_of([&] { load->commit(); }));
    say(error_of([&] { Store::open(path); }));
    say(error_of([&] { Store::create(path + "-new", true); }));
    load.reset();
    snapshot.reset();
    store.reset();
  });
  write_script(*store, 1);
  say(std::to_string(load->commit().version));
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
  if (role == "fork-and-use") use_after_fork(path);
  if (role == "fork-and-die") die_beside_fork(path);
}

}  // namespace biwalk::tests
