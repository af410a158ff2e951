#include "plugin/sqlite/delivery.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <filesystem>
#include <limits>
#include <system_error>

#include "plugin/sqlite/edit_codec.h"
#include "storage/bulk_load.h"
#include "storage/overlay_snapshot.h"

namespace biwalk::sqlite {
namespace {

constexpr size_t kLargeEditCount = 200'000;
constexpr size_t kUnspilledBytes = size_t{1} << 20;
constexpr uint64_t kBulkEdgeBytes = uint64_t{64} << 20;
constexpr auto kPatienceWithConflicts = std::chrono::seconds(10);

[[noreturn]] void fail_to_spill() {
  throw Error(ErrorCode::kStorage, "cannot keep the transaction's edits in a temporary file: " +
                                       std::generic_category().message(errno) +
                                       "; set TMPDIR to a folder with room");
}

// Unlike tmpfile, this heeds TMPDIR.
std::FILE* open_nameless_file() {
  std::string path = std::filesystem::temp_directory_path() / "biwalk-edits-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor < 0) fail_to_spill();
  unlink(path.c_str());
  std::FILE* file = fdopen(descriptor, "w+");
  if (file == nullptr) {
    close(descriptor);
    fail_to_spill();
  }
  return file;
}

}  // namespace

Delivery::Delivery(Outbox& outbox, TransactionId id) : id_(std::move(id)) {
  std::vector<Edit> edits;
  outbox.read(id_, [&](std::string_view part) {
    edits.clear();
    decode_edits(part, edits);
    edit_count_ += edits.size();
    for (const Edit& edit : edits) only_additions_ &= edit.action == Edit::Action::kAdd;
    keep(part);
  });
  if (spill_ && std::fflush(spill_.get()) != 0) fail_to_spill();
}

bool Delivery::large() const {
  return edit_count_ >= kLargeEditCount;
}

void Delivery::apply(const storage::Store& store) const {
  const auto deadline = std::chrono::steady_clock::now() + kPatienceWithConflicts;
  for (int attempt = 1;; ++attempt) {
    try {
      return large() && only_additions_ ? load_in_bulk(store) : write(store);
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
  for_each_part([&](const std::vector<Edit>& edits) { draft.apply(edits); });
  return draft.snapshot();
}

void Delivery::keep(std::string_view part) {
  if (!spill_ && first_parts_.size() < kUnspilledBytes) {
    first_parts_ += part;
    return;
  }
  if (!spill_) spill_.reset(open_nameless_file());
  if (std::fwrite(part.data(), 1, part.size(), spill_.get()) != part.size()) fail_to_spill();
  spilled_sizes_.push_back(part.size());
}

void Delivery::for_each_part(const std::function<void(const std::vector<Edit>&)>& visit) const {
  std::vector<Edit> edits;
  decode_edits(first_parts_, edits);
  visit(edits);
  if (!spill_) return;
  std::rewind(spill_.get());
  std::string part;
  for (const size_t size : spilled_sizes_) {
    part.resize(size);
    if (std::fread(part.data(), 1, size, spill_.get()) != size) fail_to_spill();
    edits.clear();
    decode_edits(part, edits);
    visit(edits);
  }
}

std::vector<Edit> Delivery::all_edits() const {
  std::vector<Edit> all;
  all.reserve(edit_count_);
  for_each_part(
      [&](const std::vector<Edit>& edits) { all.insert(all.end(), edits.begin(), edits.end()); });
  return all;
}

// Any connection may be delivering the same edits. The version lets only one of them through.
std::optional<storage::WriteOptions> Delivery::claim(const storage::Store& store) const {
  take_writer_lock(store);
  const storage::Snapshot snapshot = store.snapshot();
  if (last_applied(snapshot, id_.stream) >= id_.number) return std::nullopt;
  require_no_gap(snapshot, id_);
  return storage::WriteOptions{snapshot.summary().version, mark_of(id_)};
}

void Delivery::write(const storage::Store& store) const {
  const std::vector<Edit> edits = all_edits();
  if (const auto options = claim(store)) store.write(edits, *options);
}

void Delivery::load_in_bulk(const storage::Store& store) const {
  if (!claim(store)) return;
  storage::BulkLoad load(store, {.edge_bytes = kBulkEdgeBytes});
  for_each_part([&](const std::vector<Edit>& edits) {
    for (const Edit& edit : edits) load.add_edge(edit.source, edit.target, edit.weight, edit.type);
  });
  if (const auto options = claim(store)) load.commit(*options);
}

void take_writer_lock(const storage::Store& store) {
  try {
    store.write({}, {.if_version = std::numeric_limits<uint64_t>::max()});
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kConflict) throw;
  }
}

}  // namespace biwalk::sqlite
