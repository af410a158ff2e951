// The parts of a bulk load that have paths which only very large loads would reach.
#include <algorithm>
#include <map>
#include <random>

#include "storage/bulk/arc_buckets.h"
#include "storage/bulk/name_table.h"
#include "storage/bulk_load.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

TEST(BlockFile, GivesBackFieldsOfEveryWidth) {
  using Record = std::array<uint32_t, 3>;
  std::mt19937 random(1);
  const ScratchFolder folder;
  storage::BlockFile file(folder / "");
  std::vector<std::pair<storage::BlockFile::Place, std::vector<Record>>> blocks;
  for (unsigned bits = 0; bits <= 32; ++bits) {
    const auto draw = [&] { return static_cast<uint32_t>(uint64_t{random()} >> (32 - bits)); };
    for (const size_t size : {0U, 1U, 32U, 33U, 9000U}) {
      std::vector<Record> records(size);
      uint32_t repeated = draw();
      for (Record& record : records) {
        if (random() % 5 == 0) repeated = draw();
        record = {~draw(), std::rotr(draw(), static_cast<int>(bits)), repeated};
      }
      blocks.emplace_back(file.append<Record>(records), records);
    }
  }
  std::ranges::shuffle(blocks, random);
  std::vector<Record> found;
  std::vector<char> buffer;
  for (const auto& [place, records] : blocks) {
    file.read(place, found, buffer);
    ASSERT_TRUE(found == records) << place.start;
  }
  EXPECT_LT(file.append<Record>(std::vector<Record>(1000, {1, 2, 3})).bytes, 30U);
}

// The weights number the arcs, and so show that equal ones keep their order. Node 0 is a hub.
TEST(ArcBuckets, SortAsAStableSortDoesWithIdsOfAllSizes) {
  using storage::FullArc;
  constexpr size_t kArcs = 60000;
  std::mt19937 random(2);
  for (const auto& [bound, types] : {std::pair(50U, 1U), {1U << 24, 1U}, {~0U, 3U}, {~0U, ~0U}}) {
    const auto below = [&](uint32_t end) { return static_cast<uint32_t>(random() % end); };
    const ScratchFolder folder;
    storage::ArcBuckets<FullArc> buckets(folder / "", 300'000, kArcs, bound);
    std::vector<FullArc> arcs;
    while (arcs.size() < kArcs) {
      arcs.push_back({below(bound), below(2) * (bound / 50) * below(50), below(types),
                      static_cast<double>(arcs.size())});
      buckets.add(arcs.back());
    }
    std::ranges::stable_sort(arcs, {}, &FullArc::order);
    size_t in_place = 0;
    buckets.drain([&, next = arcs.data()](const FullArc& arc) {
      const FullArc& expected = next[in_place];
      if (arc.order() == expected.order() && arc.weight == expected.weight) ++in_place;
    });
    EXPECT_EQ(in_place, kArcs) << bound;
  }
}

TEST(NameTable, TellsApartNamesThatDifferInAnyByte) {
  std::vector<std::string> names;
  for (size_t size = 1; size <= 140; ++size) {
    for (const char filler : {'\0', 'a'}) {
      for (size_t at = 0; at < size; ++at) {
        for (const char odd : {'\0', '\7', '\10', '\x80'}) {
          names.emplace_back(size, filler)[at] = odd;
        }
      }
    }
  }
  storage::NameTable table;
  std::map<std::string, size_t> numbers;
  for (int round = 0; round < 2; ++round) {
    for (const std::string& name : names) {
      const auto size = static_cast<uint16_t>(name.size());
      const storage::NodeId number = table.number(name.data(), {&size, 1})[0];
      ASSERT_EQ(number, numbers.emplace(name, numbers.size()).first->second);
      ASSERT_EQ(table.name(number), name);
    }
  }
}

TEST(LongNames, AreCheckedAndComparedInEveryByte) {
  const ScratchFolder folder;
  storage::BulkLoad load(folder / "store", true);
  uint64_t nodes = 1;
  for (const size_t size : {15U, 16U, 17U, 47U, 64U, 65U, 130U}) {
    for (size_t at = 0; at < size; ++at, ++nodes) {
      std::string name(size, 'a');
      name[at] = '\xFF';
      EXPECT_ERROR(load.add_edge("hub", name, 1, ""), ErrorCode::kBadRequest, "UTF-8");
      name[at] = 'b';
      load.add_edge(name, "hub", 1, "");
    }
  }
  EXPECT_ERROR(load.add_edge(std::string(4097, 'a'), "hub", 1, ""), ErrorCode::kTooLarge, "limit");
  EXPECT_EQ(load.commit().nodes, nodes);
}

}  // namespace
}  // namespace biwalk::tests
