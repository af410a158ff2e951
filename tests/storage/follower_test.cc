// A follower's store, held to a list of rows that is added up afresh each time, in integers.
#include <cmath>
#include <fstream>
#include <random>

#include "storage/bulk_load.h"
#include "storage/check.h"
#include "storage/follower_write.h"
#include "storage/format/keys.h"
#include "storage/overlay_snapshot.h"
#include "storage/snapshot_state.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using storage::FollowerCopy;
using storage::FollowerWrite;
using storage::Store;

constexpr int kFractionBits = 60;

Twin sum_of_rows(const std::vector<Edit>& rows, bool directed) {
  std::map<Twin::Key, unsigned __int128> sums;
  Twin twin = {directed};
  for (const Edit& row : rows) {
    const bool flipped = !directed && row.target < row.source;
    sums[{flipped ? row.target : row.source, flipped ? row.source : row.target, row.type}] +=
        static_cast<unsigned __int128>(std::ldexp(row.weight, kFractionBits));
    twin.nodes.insert({row.source, row.target});
  }
  for (const auto& [key, sum] : sums) {
    twin.edges[key] = std::ldexp(static_cast<double>(sum), -kFractionBits);
  }
  return twin;
}

std::map<std::string, std::string> amounts_in(const Store& store) {
  std::map<std::string, std::string> amounts;
  store.snapshot().state()->view->scan(storage::Family::kMeta,
                                       [&](std::string_view key, std::string_view value) {
                                         if (key.starts_with(storage::kAmountPrefix))
                                           amounts.emplace(key, value);
                                       });
  return amounts;
}

std::string format_line_of(const std::string& path) {
  std::string line;
  std::getline(std::ifstream(path + "/BIWALK"), line);
  return line;
}

class Followers : public ::testing::TestWithParam<bool> {
 protected:
  Followers() { storage::set_origin(store_, {"orders"}); }

  Edit random_row() {
    // Each is a whole number of units, and their sums need rounding.
    constexpr double kWeights[] = {1, 0.1, 0.2, 0.7, 3, 1e15};
    const auto name = [&] {
      const uint64_t nodes = random_() % 2 == 0 ? 3 : 700;
      return "n" + std::to_string(random_() % nodes);
    };
    return {Edit::Action::kAdd, name(), name(), kWeights[random_() % std::size(kWeights)],
            random_() % 8 == 0 ? "rare" : ""};
  }

  void change_rows(FollowerWrite& write, size_t count, unsigned percent_deleted) {
    while (count-- > 0) {
      if (rows_.empty() || random_() % 100 >= percent_deleted) {
        write.add(rows_.emplace_back(random_row()));
        continue;
      }
      std::swap(rows_[random_() % rows_.size()], rows_.back());
      rows_.back().action = Edit::Action::kRemove;
      write.add(rows_.back());
      rows_.pop_back();
    }
  }

  void copy_rows(size_t count, uint64_t position) {
    FollowerCopy copy(store_, {});
    for (rows_.clear(); rows_.size() < count;) {
      const Edit& row = rows_.emplace_back(random_row());
      copy.add(row.source, row.target, row.weight, row.type);
    }
    copy.commit({"orders", position});
  }

  void expect_rows(const Store& store) {
    EXPECT_TRUE(matches(store.unchecked_snapshot(), sum_of_rows(rows_, GetParam())));
    EXPECT_EQ(storage::check(store.unchecked_snapshot()), std::vector<std::string>());
  }

  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
  Store store_ = Store::create(path_, GetParam(), {.keep_writer_lock = true});
  std::mt19937_64 random_{17};
  std::vector<Edit> rows_;
};

TEST_P(Followers, TheGraphIsTheSumOfTheRowsWhateverTheirHistory) {
  copy_rows(3000, 1);
  expect_rows(store_);
  EXPECT_FALSE(amounts_in(store_).empty());
  for (uint64_t position = 2; position < 18; ++position) {
    SCOPED_TRACE(position);
    const storage::Snapshot before = store_.snapshot();
    const Twin twin_before = sum_of_rows(rows_, GetParam());
    if (position == 9) {
      copy_rows(2000, position);
    } else {
      FollowerWrite write(store_, position % 2 == 0 ? 20'000 : 1 << 20);
      change_rows(write, 800, position % 3 == 0 ? 80 : 40);
      if (position == 12 || position == 13) {
        write.clear();
        rows_.clear();
        change_rows(write, 800, 20);
      }
      EXPECT_EQ(store_.snapshot().summary().version, before.summary().version);
      write.commit({"orders", position});
    }
    expect_rows(store_);
    EXPECT_TRUE(matches(before, twin_before));
    EXPECT_EQ(store_.snapshot().summary().version, before.summary().version + 1);
    EXPECT_EQ(store_.snapshot().summary().origin->position, position);
  }
  FollowerWrite write(store_);
  change_rows(write, rows_.size(), 100);
  write.commit({"orders", 99});
  EXPECT_EQ(store_.snapshot().summary().nodes, 0U);
  EXPECT_TRUE(amounts_in(store_).empty());
}

TEST_P(Followers, ARowThatIsNotThereCannotBeDeleted) {
  for (const size_t held_bytes : {size_t{1}, size_t{1} << 20}) {
    FollowerWrite write(store_, held_bytes);
    write.add(add("a", "b", 1));
    const auto overdraw = [&] {
      write.add({Edit::Action::kRemove, "a", "b", 1.5});
      write.commit({"orders", 5});
    };
    EXPECT_ERROR(overdraw(), ErrorCode::kConflict, "does not have");
    expect_rows(store_);
  }
}

TEST_P(Followers, NothingElseWritesUntilTheFollowingEnds) {
  copy_rows(500, 7);
  EXPECT_EQ(format_line_of(path_), "biwalk format 2");
  const std::vector<Edit> edits = {add("a", "b")};
  EXPECT_ERROR(store_.write(edits), ErrorCode::kBadRequest, "table orders");
  EXPECT_ERROR(storage::BulkLoad(store_).commit(), ErrorCode::kBadRequest, "table orders");
  EXPECT_ERROR(storage::OverlaySnapshot(store_.snapshot()).apply(edits), ErrorCode::kBadRequest,
               "table orders");

  store_.backup(folder_ / "copy");
  storage::erase_origin(store_);
  for (const std::string& path : {path_, folder_ / "copy"}) {
    const Store ordinary = Store::open(path);
    EXPECT_EQ(format_line_of(path), "biwalk format 1");
    EXPECT_EQ(ordinary.snapshot().summary().format, 1U);
    EXPECT_TRUE(amounts_in(ordinary).empty());
    expect_rows(ordinary);
    ordinary.write(edits);
    EXPECT_ERROR(storage::set_origin(ordinary, {"orders"}), ErrorCode::kBadRequest, "of its own");
  }
}

TEST_P(Followers, FormatTwoKeepsItsBytes) {
  using namespace std::string_literals;
  FollowerWrite write(store_);
  write.add(add("a", "b", 0x1p64));
  write.add(add("a", "b", 1));
  write.commit({"t", 0x0102, true, "{}"});
  // 1 is bit 50 of word 16, since the unit is 2^-1074.
  const std::string bit_50 = "\0\0\0\0\0\0\4\0"s;
  EXPECT_EQ(amounts_in(store_), (std::map<std::string, std::string>{
                                    {"amount\0\0\0\0\0\0\0\0\1"s, "\20\2" + bit_50 + bit_50}}));
  const std::string catalog =
      store_.snapshot().state()->view->get(storage::Family::kMeta, "catalog").value_or("");
  EXPECT_TRUE(catalog.starts_with('\2'));
  EXPECT_TRUE(catalog.ends_with("\2\1\0\0\0\0\0\0\1\1t{}"s));
}

INSTANTIATE_TEST_SUITE_P(Stores, Followers, ::testing::Bool());

}  // namespace
}  // namespace biwalk::tests
