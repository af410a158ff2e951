#include "plugin/sqlite/transaction.h"

#include <algorithm>
#include <utility>

#include "plugin/sqlite/edit_codec.h"
#include "plugin/sqlite/running_statements.h"

namespace biwalk::sqlite {
namespace {

constexpr size_t kPartBytes = size_t{256} << 10;
constexpr size_t kMaxUndrafted = 100'000;
constexpr int kLargeDeliveryAttempts = 12;
// Lighter weights vanish in the rounding of any total that is close to overflowing.
constexpr double kHeavyWeight = 1e200;

}  // namespace

Transaction::Transaction(sqlite3* db, const Outbox& outbox, storage::Store store,
                         storage::Snapshot base, TransactionId id)
    : db_(db),
      outbox_(db, outbox.schema(), outbox.table()),
      store_(std::move(store)),
      base_(std::move(base)),
      id_(std::move(id)) {}

void Transaction::record(std::span<const Edit> edits) {
  // A statement of one row has no savepoint, so whatever can fail comes before any change.
  show_ended_statement();
  if (buffer_.size() >= kPartBytes) flush(/*for_writer=*/true);
  const size_t buffered = buffer_.size();
  const bool heavy =
      std::ranges::any_of(edits, [](const Edit& edit) { return edit.weight > kHeavyWeight; });
  if (heavy) {
    view();  // the draft is about to get ahead of it
    draft_of_first(edit_count_).apply(edits);
  }
  try {
    for (const Edit& edit : edits) append_edit(buffer_, edit);
    if (draft_ && !heavy) undrafted_.insert(undrafted_.end(), edits.begin(), edits.end());
    if (presence_) presence_->note(edits);
  } catch (...) {
    buffer_.resize(buffered);
    presence_.reset();
    drop_draft();
    throw;
  }
  may_overflow_ |= heavy;
  edit_count_ += edits.size();
  if (undrafted_.size() > kMaxUndrafted) drop_draft();
}

const Presence& Transaction::presence() {
  if (presence_) return *presence_;
  Presence presence(base_);
  const auto note_part = [&](std::string_view part) {
    std::vector<Edit> edits;
    decode_edits(part, edits);
    presence.note(edits);
  };
  outbox_.read(id_, note_part);
  note_part(buffer_);
  return presence_.emplace(std::move(presence));
}

storage::Snapshot Transaction::view() {
  show_ended_statement();
  return view_ ? *view_ : view_.emplace(draft_of_first(visible_count_).snapshot());
}

bool Transaction::is_in_statement() const {
  return visible_count_ != edit_count_ && sqlite3_total_changes(db_) == total_changes_;
}

void Transaction::open_savepoint(int level) {
  flush(/*for_writer=*/false);
  while (!savepoints_.empty() && savepoints_.back().level >= level) savepoints_.pop_back();
  savepoints_.push_back({level, edit_count_, outbox_.table()});
}

// The end of a statement is the cheapest time to write its edits, as changes() needs no repair.
void Transaction::release_savepoint() {
  show_edits();  // after RAISE(FAIL), they stay though SQLite never counts them
  if (buffer_.empty() || !is_writing(db_)) return;
  try {
    flush(/*for_writer=*/true);
  } catch (const SqlError&) {
    // An error from here would roll back everything, when the edits can as well wait.
    if (sqlite3_get_autocommit(db_)) throw;
  }
}

bool Transaction::roll_back_to(int level) {
  while (!savepoints_.empty() && savepoints_.back().level > level) savepoints_.pop_back();
  if (savepoints_.empty() || savepoints_.back().level != level) return false;
  const Savepoint& savepoint = savepoints_.back();
  if (edit_count_ != savepoint.edit_count) {
    drop_draft();
    view_.reset();
    presence_.reset();
  }
  edit_count_ = savepoint.edit_count;
  visible_count_ = std::min(visible_count_, edit_count_);
  buffer_.clear();
  outbox_.point_at(savepoint.table);
  return true;
}

void Transaction::prepare() {
  delivery_.reset();
  if (edit_count_ == 0) return;
  flush(is_writing(db_));
  Delivery& delivery = delivery_.emplace(outbox_, id_);
  take_writer_lock(store_);
  const storage::Snapshot latest = store_.snapshot();
  if (may_overflow_) delivery.lay_over(latest);
  // A store takes edits left in an outbox only from a table that it knows, so that reading a
  // stranger's database cannot change it. It must know this one before a crash can leave any.
  if (!last_applied(latest, id_)) {
    store_.write({}, {.marks = mark_before(id_)});
  } else {
    require_no_gap(latest, id_);
  }
  if (!delivery.large()) return;
  delivery.stage(store_);
  take_writer_lock(store_);  // an idle writer loses it after a second
}

void Transaction::deliver() {
  view_.reset();
  presence_.reset();
  drop_draft();
  for (int attempt = 1; delivery_; ++attempt) {
    try {
      return delivery_->apply(store_);
    } catch (const Error& error) {
      // A reader that found these edits may have taken the lock to load them, which takes a while.
      const bool waits = error.code() == ErrorCode::kBusy && delivery_->large();
      if (!waits || attempt == kLargeDeliveryAttempts) throw;
    }
  }
}

void Transaction::show_edits() {
  if (std::exchange(visible_count_, edit_count_) != edit_count_) view_.reset();
}

void Transaction::show_ended_statement() {
  if (!is_in_statement()) show_edits();
  total_changes_ = sqlite3_total_changes(db_);
}

storage::OverlaySnapshot& Transaction::draft_of_first(uint64_t count) {
  uint64_t drafted = edit_count_ - undrafted_.size();
  const auto catch_up = [&] {
    const size_t due = std::min<uint64_t>(count - drafted, undrafted_.size());
    draft_->apply(std::span(undrafted_).first(due));
    undrafted_.erase(undrafted_.begin(), undrafted_.begin() + static_cast<ptrdiff_t>(due));
    drafted += due;
  };
  try {
    if (!draft_ || drafted > count) {
      draft_ = std::make_unique<storage::OverlaySnapshot>(base_);
      undrafted_.clear();
      drafted = 0;
      outbox_.read(id_, [&](std::string_view part) {
        decode_edits(part, undrafted_);
        if (undrafted_.size() >= kMaxUndrafted) catch_up();
      });
      decode_edits(buffer_, undrafted_);
    }
    catch_up();
  } catch (...) {
    drop_draft();
    throw;
  }
  return *draft_;
}

void Transaction::drop_draft() {
  draft_.reset();
  undrafted_.clear();
}

void Transaction::flush(bool for_writer) {
  if (buffer_.empty()) return;
  show_ended_statement();
  const int changes = sqlite3_changes(db_);
  outbox_.append(id_, buffer_);
  buffer_.clear();
  if (!for_writer) outbox_.restore_changes(id_, changes);
  total_changes_ = sqlite3_total_changes(db_);
}

}  // namespace biwalk::sqlite
