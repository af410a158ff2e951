#include "storage/edit/disk_overlay.h"

#include <array>
#include <optional>
#include <utility>
#include <vector>

#include "storage/engine/settings.h"
#include "storage/format/run.h"

namespace biwalk::storage {
namespace {

class MergingCursor : public Cursor {
 public:
  MergingCursor(std::unique_ptr<Cursor> base, std::unique_ptr<Cursor> changes)
      : base_(std::move(base)), changes_(std::move(changes)) {}

  void seek(std::string_view key) override {
    const std::string from(key);
    base_->seek(from);
    changes_->seek(from);
    settle();
  }

  void next() override {
    shown_->next();
    settle();
  }

 private:
  void settle() {
    shown_ = base_.get();
    for (; changes_->valid() && !(base_->valid() && base_->key() < changes_->key());
         changes_->next()) {
      if (base_->valid() && base_->key() == changes_->key()) base_->next();
      if (changes_->value().empty()) continue;
      shown_ = changes_.get();
      break;
    }
    shown_->valid() ? show(shown_->key(), shown_->value()) : show_end();
  }

  std::unique_ptr<Cursor> base_;
  std::unique_ptr<Cursor> changes_;
  Cursor* shown_ = nullptr;
};

}  // namespace

// Turns every operation into a put, and writes them in batches that do not show yet.
class DiskOverlay::Feed : public Sink {
 public:
  explicit Feed(DiskOverlay& overlay) : overlay_(overlay) {}

  void add(Operation operation, Family family, std::string_view key,
           std::string_view value) override {
    std::string merged;
    if (operation == Operation::kMerge) {
      const std::string page = overlay_.get(family, std::string(key)).value_or(encode_run({}));
      const std::array<std::string_view, 2> layers = {page, value};
      value = merged = merge_totals(layers, true);
    }
    batch_.put(family, key, value);
    bytes_ += kBytesPerKey + key.size() + value.size();
    if (bytes_ >= engine_settings().memtable_bytes / 4) flush();
  }

  void flush() {
    if (std::exchange(bytes_, 0) == 0) return;
    const std::lock_guard lock(overlay_.scratch_mutex_);
    overlay_.scratch_.write(std::exchange(batch_, {}));
  }

 private:
  static constexpr size_t kBytesPerKey = 80;

  DiskOverlay& overlay_;
  Batch batch_;
  size_t bytes_ = 0;
};

DiskOverlay::DiskOverlay(std::shared_ptr<const View> base, const std::string& folder)
    : base_(std::move(base)), scratch_(folder, Primary::Create()), changes_(scratch_.view()) {}

void DiskOverlay::apply(const std::function<void(Sink&, Sink&)>& fill) {
  Feed first(*this);
  Feed second(*this);
  fill(first, second);
  first.flush();
  second.flush();
  changes_ = scratch_.view();
}

void DiskOverlay::send_to(Sink& sink) const {
  for (size_t index = 0; index < kFamilies; ++index) {
    const auto family = static_cast<Family>(index);
    changes_->scan(family, [&](std::string_view key, std::string_view value) {
      sink.add(value.empty() ? Operation::kErase : Operation::kPut, family, key, value);
    });
  }
}

void DiskOverlay::get_many(Family family, std::span<const std::string> keys,
                           const Found& found) const {
  std::vector<std::optional<std::string>> values(keys.size());
  changes_->get_many(family, keys,
                     [&](size_t index, std::string_view value) { values[index] = value; });
  std::vector<std::string> unchanged;
  std::vector<size_t> places;
  for (size_t index = 0; index < keys.size(); ++index) {
    if (values[index]) continue;
    unchanged.push_back(keys[index]);
    places.push_back(index);
  }
  base_->get_many(family, unchanged,
                  [&](size_t index, std::string_view value) { values[places[index]] = value; });
  for (size_t index = 0; index < keys.size(); ++index) {
    if (const auto& value = values[index]; value && !value->empty()) found(index, *value);
  }
}

std::unique_ptr<Cursor> DiskOverlay::cursor(Family family, Access access) const {
  return std::make_unique<MergingCursor>(base_->cursor(family, access),
                                         changes_->cursor(family, access));
}

}  // namespace biwalk::storage
