#pragma once

#include <gtest/gtest.h>

#include <map>
#include <set>
#include <span>
#include <string>
#include <tuple>

#include "biwalk/error.h"
#include "storage/store.h"

namespace biwalk::tests {

// A graph as a plain map of names, which a store must match after the same edits.
struct Twin {
  using Key = std::tuple<std::string, std::string, std::string>;  // source, target, type

  // Returns how many removals found nothing. It knows nothing of rounding, so a subtraction must
  // be exact.
  uint64_t apply(std::span<const Edit> edits, bool prune = false);

  bool directed = true;
  std::set<std::string> nodes = {};
  std::map<Key, double> edges = {};  // if undirected, from the lesser name
};

// Compares every way of reading a snapshot, in one selection of edges that `variant` picks.
::testing::AssertionResult matches(const storage::Snapshot& snapshot, const Twin& twin,
                                   unsigned variant = 0);

// The weight of the edge of the default type; 0 if it or a node is missing.
double weight_of(const storage::Snapshot& snapshot, const std::string& source,
                 const std::string& target);

inline Edit add(std::string source, std::string target, double weight = 1, std::string type = {}) {
  return {Edit::Action::kAdd, std::move(source), std::move(target), weight, std::move(type)};
}
inline Edit subtract(std::string source, std::string target, double weight = 1,
                     std::string type = {}) {
  return {Edit::Action::kSubtract, std::move(source), std::move(target), weight, std::move(type)};
}
inline Edit remove(std::string source, std::string target) {
  return {Edit::Action::kRemove, std::move(source), std::move(target)};
}
inline Edit remove_node(std::string name) {
  return {Edit::Action::kRemoveNode, std::move(name)};
}

inline storage::WriteResult write(const storage::Store& store, const std::vector<Edit>& edits,
                                  const storage::WriteOptions& options = {}) {
  return store.write(edits, options);
}

// "code: message" of the Error that `action` throws, or "no error".
template <typename Action>
std::string error_of(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    return std::string(error_name(error.code())) + ": " + error.what();
  }
  return "no error";
}

::testing::AssertionResult is_error(const std::string& error, ErrorCode code,
                                    const std::string& mention = {});

#define EXPECT_ERROR(statement, ...) \
  EXPECT_TRUE(is_error(error_of([&] { statement; }), __VA_ARGS__))

}  // namespace biwalk::tests
