#include "storage/edit/disk_overlay.h"

#include <array>
#include <optional>
#include <vector>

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

// Turns every operation into a put.
class PutsOnly : public Sink {
 public:
  explicit PutsOnly(const View& view) : view_(view) {}

  void add(Operation operation, Family family, std::string_view key,
           std::string_view value) override {
    if (operation != Operation::kMerge) return batch.put(family, key, value);
    const std::string page = view_.get(family, std::string(key)).value_or(encode_run({}));
    const std::array<std::string_view, 2> layers = {page, value};
    batch.put(family, key, merge_totals(layers, true));
  }

  Batch batch;

 private:
  const View& view_;
};

}  // namespace

DiskOverlay::DiskOverlay(std::shared_ptr<const View> base, const std::string& folder)
    : base_(std::move(base)), scratch_(folder, Primary::Create()), changes_(scratch_.view()) {}

void DiskOverlay::apply(const Batch& batch) {
  PutsOnly puts(*this);
  batch.send_to(puts);
  scratch_.write(puts.batch);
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
