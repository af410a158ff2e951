// The other process of the tests: storage_test_child ROLE STORE COUNT. It reports by lines.
#include <sys/wait.h>
#include <unistd.h>

#include <iostream>

#include "tests/storage/script.h"
#include "tests/storage/small_memtables.h"

namespace biwalk::tests {
namespace {

using storage::Store;

std::optional<Store> global_store;

void say(const std::string& line) {
  std::cout << line << std::endl;
}

// Prints each version once it is acknowledged.
void write_script(const Store& store, uint64_t count) {
  while (count > 0) {
    const uint64_t version = store.snapshot().summary().version + 1;
    try {
      write_scripted(store, version);
      say(std::to_string(version));
      --count;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kConflict) throw;
    }
  }
}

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

// The fork tries everything and drops its handles. The parent then goes on writing.
void use_after_fork(const std::string& path) {
  std::optional<Store> store = Store::open(path);
  write_script(*store, 1);
  std::optional<storage::Snapshot> snapshot = store->snapshot();
  std::optional<storage::BulkLoad> load(std::in_place, *store);
  if (fork() == 0) {
    say(error_of([&] { store->snapshot(); }));
    say(error_of([&] { store->write({}); }));
    say(error_of([&] { snapshot->find_node("0"); }));
    say(error_of([&] { load->commit(); }));
    say(error_of([&] { Store::open(path); }));
    load.reset();
    snapshot.reset();
    store.reset();
    _exit(0);
  }
  int status = 0;
  wait(&status);
  say("fork ended with " + std::to_string(status));
  write_script(*store, 1);
  say(std::to_string(load->commit().version));
}

// Dies with the turn, while a fork lives on until its input ends.
void die_beside_fork(const std::string& path) {
  const Store store = Store::open(path, {.keep_turn = true});
  if (fork() == 0) {
    say("forked");
    for (std::string line; std::getline(std::cin, line);) continue;
  }
  _exit(0);
}

void play(const std::string& role, const std::string& path, uint64_t count) {
  if (role == "write") write_script(Store::open(path), count);
  if (role == "serve") write_on_request(Store::open(path));
  if (role == "keep") write_on_request(Store::open(path, {.keep_turn = true}));
  if (role == "load") load_ring(path);
  if (role == "fork") use_after_fork(path);
  if (role == "die") die_beside_fork(path);
  if (role == "global") write_script(global_store.emplace(Store::open(path)), count);
  if (role == "static") {
    static const Store store = Store::open(path);
    write_script(store, count);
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
