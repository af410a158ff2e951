// A host for tests that need a second process. It answers each line of SQL with a line, and obeys:
//   .die before | .die after   be killed just before, or just after, SQLite's next commit
//   .fork SQL                  run SQL in a forked child, which then closes the connection
//   .unprivileged              stop being root, to whom nothing is read-only
//   .exit                      exit without closing the connection
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <iostream>
#include <memory>

#include "tests/sqlite/database.h"

namespace {

using biwalk::tests::Database;

constexpr uid_t kNobody = 65534;

// Deleting the rollback journal is the moment at which SQLite commits.
template <bool kAfter>
int unlink_and_die(const char* path) {
  if (kAfter) unlink(path);
  return std::raise(SIGKILL);
}

void die_at_commit(bool after) {
  sqlite3_vfs* files = sqlite3_vfs_find(nullptr);
  const auto replacement = after ? unlink_and_die<true> : unlink_and_die<false>;
  files->xSetSystemCall(files, "unlink", reinterpret_cast<sqlite3_syscall_ptr>(replacement));
}

std::string run_forked(std::unique_ptr<Database>& db, const std::string& sql) {
  const pid_t child = fork();
  if (child == 0) {
    std::cout << db->attempt(sql) << std::flush;
    db.reset();
    _exit(0);
  }
  int status = 0;
  waitpid(child, &status, 0);
  return status == 0 ? "" : " (the child crashed)";
}

}  // namespace

int main(int count, char** arguments) try {
  if (count != 2) return 2;
  auto db = std::make_unique<Database>(arguments[1]);
  sqlite3_busy_timeout(db->handle(), 60'000);
  for (std::string line; std::getline(std::cin, line);) {
    std::string reply;
    if (line == ".exit") {
      std::exit(0);
    } else if (line == ".unprivileged") {
      if (geteuid() == 0 && seteuid(kNobody) != 0) reply = "still root";
    } else if (line.starts_with(".die ")) {
      die_at_commit(line == ".die after");
    } else if (line.starts_with(".fork ")) {
      reply = run_forked(db, line.substr(6));
    } else {
      reply = db->attempt(line);
    }
    std::cout << reply << std::endl;
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
