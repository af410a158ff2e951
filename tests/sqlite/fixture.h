#pragma once

#include <gtest/gtest.h>

#include <string>

#include "tests/sqlite/child.h"
#include "tests/sqlite/database.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {

// A database file with an empty table `g`, whose store is beside it.
class SqlTest : public testing::Test {
 protected:
  SqlTest() { db_.run(std::string("PRAGMA synchronous = OFF;") + kCreateGraph); }

  // The store's own count, as another process finds it without SQLite.
  std::string stored(const std::string& field) const {
    const std::string reply = call_command(store_, R"({"op": "info"})");
    const size_t start = reply.find('"' + field + "\":") + field.size() + 3;
    return reply.substr(start, reply.find(',', start) - start);
  }
  std::string info(const std::string& field) const {
    return db_.run(R"(SELECT json_extract(biwalk_call('g', '{"op": "info"}'), '$.)" + field + "')");
  }

  ScratchFolder folder_;
  std::string file_ = folder_ / "shop.db";
  std::string store_ = folder_ / "store";
  Database db_{file_};
};

// Whether `outcome` is an error that begins with `code` and holds `detail`.
inline testing::AssertionResult fails(const std::string& outcome, const std::string& code,
                                      const std::string& detail = "") {
  if (outcome.starts_with("error: " + code) && outcome.find(detail) != std::string::npos) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "the outcome was '" << outcome << "'";
}

}  // namespace biwalk::tests
