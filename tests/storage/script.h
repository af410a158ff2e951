// A fixed history of writes, so that any process can tell what any version must hold.
#pragma once

#include <random>
#include <vector>

#include "storage/bulk_load.h"
#include "tests/storage/twin.h"

namespace biwalk::tests {

inline bool is_replaced(uint64_t version) {
  return version % 47 == 33;
}

inline bool is_loaded_in_bulk(uint64_t version) {
  return version % 23 == 4 || is_replaced(version);
}

// With SmallMemtables, so many edits go to the store as tables.
inline bool is_large(uint64_t version) {
  return version % 31 == 30;
}

inline bool is_pruned(uint64_t version) {
  return version % 3 == 0;
}

// The edits that make `version` of a directed store.
inline std::vector<Edit> scripted_edits(uint64_t version) {
  std::mt19937_64 random(version);
  const auto node = [&](uint64_t among) { return std::to_string(random() % among); };
  std::vector<Edit> edits = {add("0", "1")};
  const int rounds = is_large(version) || is_replaced(version) ? 200 : 20;
  for (int i = 0; i < rounds; ++i) {
    edits.push_back(add(node(100), node(100), static_cast<double>(1 + random() % 3)));
    edits.push_back(add("hub", node(700), 0.5));
    if (is_loaded_in_bulk(version)) continue;
    edits.push_back(remove(node(100), node(100)));
    if (i % 4 == 0) edits.push_back(subtract("hub", std::to_string(2 + random() % 698), 0.5));
  }
  if (!is_loaded_in_bulk(version)) edits.push_back(remove_node(std::to_string(2 + random() % 98)));
  return edits;
}

// Throws `conflict` unless the store is at the version before.
inline void write_scripted(const storage::Store& store, uint64_t version) {
  const storage::WriteOptions options = {.if_version = version - 1,
                                         .marks = {{"step", std::to_string(version)}},
                                         .prune = is_pruned(version)};
  if (!is_loaded_in_bulk(version)) {
    store.write(scripted_edits(version), options);
    return;
  }
  storage::BulkLoad load(store, {.replace = is_replaced(version)});
  for (const Edit& edit : scripted_edits(version)) {
    load.add_edge(edit.source, edit.target, edit.weight, edit.type);
  }
  load.commit(options);
}

class ScriptedTwin {
 public:
  const Twin& at(uint64_t version) {
    if (version < version_) *this = {};
    while (version_ < version) {
      if (is_replaced(++version_)) twin_ = {};
      twin_.apply(scripted_edits(version_), is_pruned(version_));
    }
    return twin_;
  }

  // Whether the snapshot holds just what its version should.
  ::testing::AssertionResult matches(const storage::Snapshot& snapshot, unsigned variant = 0) {
    const uint64_t version = snapshot.summary().version;
    if (snapshot.mark("step").value_or("0") != std::to_string(version)) {
      return ::testing::AssertionFailure() << "version " << version << " has the wrong mark";
    }
    return tests::matches(snapshot, at(version), variant);
  }

 private:
  Twin twin_;
  uint64_t version_ = 0;
};

// A load that is large enough to be killed in the middle of. It makes a ring, `kRingLaps` times.
inline constexpr uint64_t kRingNodes = 20000;
inline constexpr uint64_t kRingLaps = 4;

inline void add_ring(storage::BulkLoad& load) {
  for (uint64_t i = 0; i < kRingNodes * kRingLaps; ++i) {
    load.add_edge("r" + std::to_string(i % kRingNodes), "r" + std::to_string((i + 1) % kRingNodes),
                  1, "");
  }
}

}  // namespace biwalk::tests
