// The store as ordered keys and values. Everything above this knows nothing of RocksDB.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/cache/list_source.h"

namespace biwalk::storage {

enum class Family : uint8_t { kOut, kIn, kIds, kNames, kTotals, kMeta };
inline constexpr size_t kFamilies = 6;

// Walks one family upwards, for one thread. It must not outlive its view.
class Cursor {
 public:
  virtual ~Cursor() = default;

  // Goes to the first key at or after `key`.
  virtual void seek(std::string_view key) = 0;
  virtual void next() = 0;

  bool valid() const { return valid_; }
  std::string_view key() const { return key_; }
  std::string_view value() const { return value_; }

  // A seek that is cheaper when `key` is close. It never goes back.
  void advance_to(std::string_view key) {
    if (!placed_) return seek(key);
    for (int steps = 0; valid_ && key_ < key; ++steps) {
      if (steps == kStepsPerSeek) return seek(key);
      next();
    }
  }

 protected:
  void show(std::string_view key, std::string_view value) {
    placed_ = valid_ = true;
    key_ = key;
    value_ = value;
  }
  void show_end() {
    placed_ = true;
    valid_ = false;
  }

 private:
  static constexpr int kStepsPerSeek = 8;

  bool placed_ = false;
  bool valid_ = false;
  std::string_view key_;
  std::string_view value_;
};

enum class Access { kSeeks, kScan };

struct ListsWanted {
  Family family;
  std::span<const NodeId> nodes;  // they ascend
  TypeId first_type;
  TypeId last_type;
};

// One unchanging version, safe on any thread. A failure to read throws `storage`.
class View {
 public:
  using Found = std::function<void(size_t index, std::string_view value)>;

  using FoundKey = std::function<void(size_t index, std::string_view key, std::string_view value)>;

  virtual ~View() = default;

  // Calls `found`, in order, for each of the ascending `keys` that has a value.
  virtual void get_many(Family family, std::span<const std::string> keys,
                        const Found& found) const = 0;
  virtual std::unique_ptr<Cursor> cursor(Family family, Access access) const = 0;
  // A quicker way that some views have for some nodes. Calls `found`, in order, for every key of
  // their lists of those types, and perhaps of others. Returns the places of the other nodes.
  virtual std::vector<uint32_t> scan_lists(const ListsWanted& wanted,
                                           const FoundKey& /*found*/) const {
    std::vector<uint32_t> all(wanted.nodes.size());
    std::iota(all.begin(), all.end(), 0);
    return all;
  }

  std::optional<std::string> get(Family family, const std::string& key) const {
    std::optional<std::string> result;
    get_many(family, {&key, 1}, [&](size_t, std::string_view value) { result = value; });
    return result;
  }

  // Calls `visit` with every key of the family and its value.
  template <typename Visit>
  void scan(Family family, const Visit& visit) const {
    const auto all = cursor(family, Access::kScan);
    for (all->seek({}); all->valid(); all->next()) visit(all->key(), all->value());
  }
};

// A cursor that is made when first used, since most reads need none.
class LazyCursor {
 public:
  LazyCursor(const View& view, Family family) : view_(view), family_(family) {}

  Cursor& get() {
    if (!cursor_) cursor_ = view_.cursor(family_, Access::kSeeks);
    return *cursor_;
  }

 private:
  const View& view_;
  Family family_;
  std::unique_ptr<Cursor> cursor_;
};

enum class Operation : uint8_t { kPut, kErase, kMerge };

// Where a write's keys and values go.
class Sink {
 public:
  virtual ~Sink() = default;

  virtual void add(Operation operation, Family family, std::string_view key,
                   std::string_view value) = 0;

  void put(Family family, std::string_view key, std::string_view value) {
    add(Operation::kPut, family, key, value);
  }
  void erase(Family family, std::string_view key) { add(Operation::kErase, family, key, {}); }
  void merge(Family family, std::string_view key, std::string_view value) {
    add(Operation::kMerge, family, key, value);
  }
};

}  // namespace biwalk::storage
