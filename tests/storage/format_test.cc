// The bytes of format 1, which must never change, and the codes behind them.
#include <cmath>
#include <random>

#include "storage/format/run.h"
#include "storage/snapshot_state.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using storage::Entry;
using storage::ExactSum;
using storage::Family;

std::string hex(std::string_view bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (const char byte : bytes) {
    text += {kDigits[static_cast<uint8_t>(byte) / 16], kDigits[static_cast<uint8_t>(byte) % 16]};
  }
  return text;
}

TEST(Format, ASmallStoreHasTheDocumentedKeysAndValues) {
  const ScratchFolder folder;
  const auto store = storage::Store::create(folder / "store", true);
  write(store, {add("a", "b"), add("a", "a", 3), add("b", "a", 0.5, "t")});
  const auto state = store.snapshot().state();
  const auto dump = [&](Family family) {
    std::string text;
    const auto cursor = state->view->cursor(family, storage::Access::kScan);
    for (cursor->seek({}); cursor->valid(); cursor->next()) {
      text += hex(cursor->key()) + "=" + hex(cursor->value()) + " ";
    }
    return text;
  };
  EXPECT_EQ(dump(Family::kOut), "0000000000=4002000207 0000000101=800100000000000000e03f ");
  EXPECT_EQ(dump(Family::kIn),
            "0000000000=4001000203 0000000001=800101000000000000e03f 0000000100=000100 ");
  EXPECT_EQ(dump(Family::kIds), "61=00 62=01 ");
  EXPECT_EQ(dump(Family::kNames), "00000000=01610162" + std::string(28, '0') + " ");
  EXPECT_EQ(dump(Family::kTotals),
            "0000000000=4001000304 0000000001=800101000000000000e03f 8000000000=000101 "
            "8000000001=800100000000000000e03f 8000000100=4001000203 ");
  std::string stamp;
  storage::put_word(stamp, state->catalog.stamp);
  EXPECT_EQ(hex(state->view->get(Family::kMeta, "catalog").value()),
            "010101" + hex(stamp) + "0203020002");
  EXPECT_EQ(hex(state->view->get(Family::kMeta, std::string("type\0\0\0\1", 8)).value()), "0174");
}

TEST(Format, LongListsHaveTheDocumentedKeysAndHeads) {
  EXPECT_EQ(hex(storage::chunk_key({258, 300}, 7)), "00000102ff0000012c00000007");
  storage::LongHead head = {300, {}};
  head.total.add(1);  // 2^1074 units: bit 50 of word 16
  EXPECT_EQ(hex(storage::encode_long_head(head)), "c0ac0210010000000000000400");
}

TEST(Format, RunsRoundTripAndCutOnesAreRefused) {
  std::mt19937_64 random(1);
  for (unsigned trial = 0; trial < 1000; ++trial) {
    std::vector<Entry> entries;
    const uint64_t size = 1 + random() % 512;
    const uint64_t gaps = uint64_t{1} << trial % 33;
    for (uint64_t node = random() % 1000; node < storage::kNoNode && entries.size() < size;
         node += 1 + random() % gaps) {
      const auto whole = static_cast<double>(random() >> (30 + trial % 34));
      const double weight = trial % 4 == 0 ? 1 : trial % 4 == 1 ? whole / 3 : whole;
      entries.push_back({static_cast<storage::NodeId>(node), weight});
    }
    const std::string run = storage::encode_run(entries);
    const std::vector<Entry> decoded = storage::decode_run(run);
    ASSERT_TRUE(std::ranges::equal(decoded, entries, {}, &Entry::node, &Entry::node));
    ASSERT_TRUE(std::ranges::equal(decoded, entries, {}, &Entry::weight, &Entry::weight));
    EXPECT_ERROR(storage::decode_run(run.substr(0, random() % run.size())), ErrorCode::kStorage);
  }
}

TEST(ExactSum, RoundsAsOneAdditionDoesWhateverCameAndWent) {
  std::mt19937_64 random(1);
  const auto number = [&](int exponent) {
    return std::ldexp(1 + static_cast<double>(random() >> 12) * 0x1p-52, exponent);
  };
  const auto any_exponent = [&] { return static_cast<int>(random() % 2046) - 1022; };
  for (int trial = 0; trial < 20000; ++trial) {
    const int exponent = any_exponent();
    const double first = number(exponent);
    const double second = number(std::max(-1022, exponent - static_cast<int>(random() % 60)));
    const double visitor = number(any_exponent());
    ExactSum sum;
    sum.add(first);
    sum.add(visitor);
    sum.add(second);
    sum.subtract(visitor);
    ASSERT_EQ(sum.value(), first + second);
  }
}

TEST(ExactSum, ADistantBitBreaksATie) {
  ExactSum sum;
  sum.add(0x1p53);
  sum.add(1);
  EXPECT_EQ(sum.value(), 0x1p53);
  sum.add(1e-300);
  EXPECT_EQ(sum.value(), 0x1p53 + 2);
}

}  // namespace
}  // namespace biwalk::tests
