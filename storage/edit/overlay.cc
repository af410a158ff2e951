#include "storage/edit/overlay.h"

#include <array>
#include <map>
#include <mutex>
#include <set>
#include <vector>

#include "storage/format/run.h"
#include "storage/process.h"

namespace biwalk::storage {
namespace {

// The values of one key, by the generation that wrote them. Null stands for an erased key.
using Value = std::shared_ptr<const std::string>;
using History = std::map<uint64_t, Value>;
using Keys = std::map<std::string, History, std::less<>>;

const Value* value_at(const History& history, uint64_t generation) {
  const auto later = history.upper_bound(generation);
  return later == history.begin() ? nullptr : &std::prev(later)->second;
}

}  // namespace

struct Overlay::Layers {
  std::shared_ptr<const View> base;
  ForkSafe<std::mutex> mutex;
  std::array<Keys, kFamilies> families;
  uint64_t generation = 0;
  std::multiset<uint64_t> viewed;  // the generation of each live view

  Keys& keys(Family family) { return families[static_cast<size_t>(family)]; }
};

namespace {

class OverlayCursor : public Cursor {
 public:
  OverlayCursor(Overlay::Layers& layers, uint64_t generation, Family family, Access access)
      : layers_(layers),
        generation_(generation),
        keys_(layers.keys(family)),
        base_(layers.base->cursor(family, access)) {}

  void seek(std::string_view key) override {
    const std::string from(key);
    base_->seek(from);
    const std::lock_guard lock(layers_.mutex);
    own_ = keys_.lower_bound(from);
    settle();
  }

  void next() override {
    const std::lock_guard lock(layers_.mutex);
    if (shown_) {
      ++own_;
    } else {
      base_->next();
    }
    settle();
  }

 private:
  // Shows the lesser of the two next keys. Keys are never taken out of the map, so `own_` lasts.
  void settle() {
    shown_.reset();
    for (; own_ != keys_.end() && !(base_->valid() && base_->key() < own_->first); ++own_) {
      const Value* value = value_at(own_->second, generation_);
      if (value == nullptr) continue;
      if (base_->valid() && base_->key() == own_->first) base_->next();
      shown_ = *value;
      if (shown_) return show(own_->first, *shown_);
    }
    if (!base_->valid()) return show_end();
    show(base_->key(), base_->value());
  }

  Overlay::Layers& layers_;
  uint64_t generation_;
  const Keys& keys_;
  std::unique_ptr<Cursor> base_;
  Keys::const_iterator own_;
  Value shown_;
};

class OverlayView : public View {
 public:
  explicit OverlayView(std::shared_ptr<Overlay::Layers> layers) : layers_(std::move(layers)) {
    const std::lock_guard lock(layers_->mutex);
    generation_ = layers_->generation;
    layers_->viewed.insert(generation_);
  }
  OverlayView(const OverlayView&) = delete;
  OverlayView& operator=(const OverlayView&) = delete;
  ~OverlayView() override {
    const std::lock_guard lock(layers_->mutex);
    layers_->viewed.erase(layers_->viewed.find(generation_));
  }

  void get_many(Family family, std::span<const std::string> keys,
                const Found& found) const override {
    std::vector<Value> values(keys.size());
    std::vector<std::string> base_keys;
    std::vector<size_t> base_places;
    {
      const std::lock_guard lock(layers_->mutex);
      const Keys& own = layers_->keys(family);
      for (size_t i = 0; i < keys.size(); ++i) {
        const auto key = own.find(keys[i]);
        if (const Value* value = key == own.end() ? nullptr : value_at(key->second, generation_)) {
          values[i] = *value;
        } else {
          base_keys.push_back(keys[i]);
          base_places.push_back(i);
        }
      }
    }
    size_t done = 0;
    const auto report_own_before = [&](size_t end) {
      for (; done < end; ++done) {
        if (values[done]) found(done, *values[done]);
      }
    };
    layers_->base->get_many(family, base_keys, [&](size_t index, std::string_view value) {
      report_own_before(base_places[index]);
      found(base_places[index], value);
    });
    report_own_before(keys.size());
  }

  std::unique_ptr<Cursor> cursor(Family family, Access access) const override {
    return std::make_unique<OverlayCursor>(*layers_, generation_, family, access);
  }

 private:
  std::shared_ptr<Overlay::Layers> layers_;
  uint64_t generation_ = 0;
};

// Does all of a batch's work that can fail: it reads, merges and allocates, but shows nothing.
class Preparer : public Sink {
 public:
  struct Change {
    History* history;
    History added;
  };

  Preparer(Overlay::Layers& layers, const View& view) : layers_(layers), view_(view) {}

  void add(Operation operation, Family family, std::string_view key,
           std::string_view value) override {
    Value stored;
    if (operation == Operation::kPut) stored = std::make_shared<std::string>(value);
    if (operation == Operation::kMerge) {
      const std::string page = view_.get(family, std::string(key)).value_or(encode_run({}));
      const std::array<std::string_view, 2> layers = {page, value};
      stored = std::make_shared<std::string>(merge_totals(layers, true));
    }
    const std::lock_guard lock(layers_.mutex);
    changes.push_back(
        {&layers_.keys(family)[std::string(key)], {{layers_.generation + 1, std::move(stored)}}});
  }

  std::vector<Change> changes;

 private:
  Overlay::Layers& layers_;
  const View& view_;
};

}  // namespace

Overlay::Overlay(std::shared_ptr<const View> base) : layers_(std::make_shared<Layers>()) {
  layers_->base = std::move(base);
}

void Overlay::apply(const Batch& batch) {
  std::vector<Preparer::Change> changes;
  {
    const OverlayView current(layers_);
    Preparer preparer(*layers_, current);
    batch.send_to(preparer);
    changes = std::move(preparer.changes);
  }
  const std::lock_guard lock(layers_->mutex);
  for (auto& [history, added] : changes) {
    // A value that is newer than every live view will never be read again.
    const std::multiset<uint64_t>& viewed = layers_->viewed;
    history->erase(viewed.empty() ? history->begin() : history->upper_bound(*viewed.rbegin()),
                   history->end());
    history->merge(added);
  }
  ++layers_->generation;
}

std::shared_ptr<const View> Overlay::view() const {
  return std::make_shared<OverlayView>(layers_);
}

}  // namespace biwalk::storage
