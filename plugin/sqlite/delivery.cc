#include "plugin/sqlite/delivery.h"

#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <filesystem>
#include <limits>
#include <utility>

#include "plugin/sqlite/database_file.h"
#include "plugin/sqlite/edit_codec.h"
#include "storage/overlay_snapshot.h"

namespace biwalk::sqlite {
namespace {

// A write in memory takes several hundred bytes for each edit, and a few times its names.
constexpr size_t kLargeEditCount = 50'000;
constexpr uint64_t kLargeBytes = uint64_t{8} << 20;
constexpr size_t kBatchBytes = size_t{256} << 10;
constexpr uint64_t kBulkEdgeBytes = uint64_t{64} << 20;
constexpr auto kPatienceWithConflicts = std::chrono::seconds(10);

// The bulk loader is far quicker than spilling, but takes its threads and buffers after the commit,
// when it is too late to refuse. Each thread reserves 72 MiB of addresses.
bool has_tight_memory_cap() {
  constexpr rlim_t kAmpleBytes = rlim_t{2} << 30;
  return std::ranges::any_of(std::array{RLIMIT_AS, RLIMIT_DATA}, [](auto resource) {
    rlimit limit = {};
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur < kAmpleBytes;
  });
}

}  // namespace

Delivery::Delivery(Outbox& outbox, TransactionId id)
    : id_(std::move(id)), database_file_(outbox.file()) {
  bool only_additions = true;
  std::vector<Edit> edits;
  outbox.read(id_, [&](std::string_view part) {
    edits.clear();
    decode_edits(part, edits);
    edit_count_ += edits.size();
    for (const Edit& edit : edits) only_additions &= edit.action == Edit::Action::kAdd;
    keep(part);
  });
  spills_ = large() && (!only_additions || has_tight_memory_cap());
}

bool Delivery::large() const {
  return edit_count_ >= kLargeEditCount || batch_starts_.back() >= kLargeBytes;
}

void Delivery::stage(const storage::Store& store) {
  if (spilled_ || load_) return;
  if (spills_) {
    auto spilled = std::make_unique<storage::SpilledEdits>(store);
    for_each_batch([&](const std::vector<Edit>& edits) { spilled->apply(edits); });
    spilled_ = std::move(spilled);
    return;
  }
  auto load = std::make_unique<storage::BulkLoad>(
      store, storage::BulkOptions{.edge_bytes = kBulkEdgeBytes});
  for_each_batch([&](const std::vector<Edit>& edits) {
    for (const Edit& edit : edits) load->add_edge(edit.source, edit.target, edit.weight, edit.type);
  });
  load_ = std::move(load);
}

void Delivery::apply(const storage::Store& store) {
  sync_last_commit(database_file_);
  const auto deadline = std::chrono::steady_clock::now() + kPatienceWithConflicts;
  for (int attempt = 1;; ++attempt) {
    try {
      return large() ? write_staged(store) : write(store);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kConflict) throw;
      if (attempt >= 3 && std::chrono::steady_clock::now() > deadline) {
        throw Error(ErrorCode::kBusy, "other writers keep changing the store; try again");
      }
    }
  }
}

storage::Snapshot Delivery::lay_over(const storage::Snapshot& base) const {
  storage::OverlaySnapshot draft(base);
  for_each_batch([&](const std::vector<Edit>& edits) { draft.apply(edits); });
  return draft.snapshot();
}

void Delivery::keep(std::string_view part) {
  if (last_batch_.size() >= kBatchBytes) {
    if (!copy_.is_open()) copy_ = storage::File::temporary(std::filesystem::temp_directory_path());
    copy_.write(batch_starts_.back(), last_batch_.data(), last_batch_.size());
    batch_starts_.push_back(batch_starts_.back() + last_batch_.size());
    last_batch_.clear();
  }
  last_batch_ += part;
}

void Delivery::for_each_batch(const std::function<void(const std::vector<Edit>&)>& visit) const {
  std::vector<Edit> edits;
  const auto decode_and_visit = [&](std::string_view bytes) {
    edits.clear();
    decode_edits(bytes, edits);
    visit(edits);
  };
  std::string bytes;
  for (size_t batch = 0; batch + 1 < batch_starts_.size(); ++batch) {
    bytes.resize(batch_starts_[batch + 1] - batch_starts_[batch]);
    copy_.read(batch_starts_[batch], bytes.data(), bytes.size());
    decode_and_visit(bytes);
  }
  decode_and_visit(last_batch_);
}

// Any connection may be delivering the same edits. The version lets only one of them through.
std::optional<storage::WriteOptions> Delivery::claim(const storage::Store& store) const {
  take_writer_lock(store);
  const storage::Snapshot snapshot = store.snapshot();
  if (last_applied(snapshot, id_) >= id_.number) return std::nullopt;
  require_no_gap(snapshot, id_);
  return storage::WriteOptions{snapshot.summary().version, mark_of(id_)};
}

void Delivery::write(const storage::Store& store) const {
  std::vector<Edit> all;
  all.reserve(edit_count_);
  for_each_batch(
      [&](const std::vector<Edit>& edits) { all.insert(all.end(), edits.begin(), edits.end()); });
  if (const auto options = claim(store)) store.write(all, *options);
}

void Delivery::write_staged(const storage::Store& store) {
  if (!claim(store)) return;
  stage(store);
  const auto options = claim(store);
  if (!options) return;
  // Spilled edits are good for one version of the store, and a load for any.
  if (spilled_) return std::exchange(spilled_, nullptr)->commit(*options);
  load_->commit(*options);
}

void take_writer_lock(const storage::Store& store) {
  try {
    store.write({}, {.if_version = std::numeric_limits<uint64_t>::max()});
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kConflict) throw;
  }
}

}  // namespace biwalk::sqlite
