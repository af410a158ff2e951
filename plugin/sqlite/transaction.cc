#include "plugin/sqlite/transaction.h"

#include <algorithm>

#include "plugin/sqlite/edit_codec.h"
#include "storage/rules.h"

namespace biwalk::sqlite {
namespace {

constexpr size_t kPartBytes = size_t{256} << 10;
constexpr size_t kMaxUndrafted = 100'000;
constexpr int kLargeDeliveryAttempts = 12;
// Lighter weights vanish in the rounding of any total that is close to overflowing.
constexpr double kHeavyWeight = 1e200;

void require_valid(const Edit& edit) {
  storage::require_node_name(edit.source);
  storage::require_node_name(edit.target);
  storage::require_type_name(edit.type);
  storage::require_weight(edit.weight);
}

}  // namespace

Transaction::Transaction(sqlite3* db, const Outbox& outbox, storage::Store store,
                         storage::Snapshot base, TransactionId id)
    : outbox_(db, outbox.schema(), outbox.table()),
      store_(std::move(store)),
      base_(std::move(base)),
      id_(std::move(id)) {}

void Transaction::record(std::span<const Edit> edits) {
  // A statement of one row has no savepoint, so whatever can fail comes before any change.
  std::ranges::for_each(edits, require_valid);
  if (buffer_.size() >= kPartBytes) flush();
  const size_t buffered = buffer_.size();
  const bool heavy =
      std::ranges::any_of(edits, [](const Edit& edit) { return edit.weight > kHeavyWeight; });
  if (heavy) current_draft().apply(edits);
  try {
    for (const Edit& edit : edits) append_edit(buffer_, edit);
    if (draft_ && !heavy) undrafted_.insert(undrafted_.end(), edits.begin(), edits.end());
  } catch (...) {
    buffer_.resize(buffered);
    drop_draft();
    throw;
  }
  may_overflow_ |= heavy;
  edit_count_ += edits.size();
  view_.reset();
  if (undrafted_.size() > kMaxUndrafted) drop_draft();
}

storage::Snapshot Transaction::view() {
  return view_ ? *view_ : view_.emplace(current_draft().snapshot());
}

void Transaction::open_savepoint(int level) {
  flush();
  while (!savepoints_.empty() && savepoints_.back().level >= level) savepoints_.pop_back();
  savepoints_.push_back({level, edit_count_, outbox_.table()});
}

bool Transaction::roll_back_to(int level) {
  while (!savepoints_.empty() && savepoints_.back().level > level) savepoints_.pop_back();
  if (savepoints_.empty() || savepoints_.back().level != level) return false;
  const Savepoint& savepoint = savepoints_.back();
  if (edit_count_ != savepoint.edit_count) drop_draft();
  edit_count_ = savepoint.edit_count;
  buffer_.clear();
  outbox_.point_at(savepoint.table);
  return true;
}

void Transaction::prepare() {
  delivery_.reset();
  if (edit_count_ == 0) return;
  flush();
  const Delivery& delivery = delivery_.emplace(outbox_, id_);
  take_turn(store_);
  const storage::Snapshot latest = store_.snapshot();
  if (may_overflow_) delivery.lay_over(latest);
  // A store takes edits left in an outbox only from a stream that it knows, so that reading a
  // stranger's database cannot change it. It must know this one before a crash can leave any.
  if (!last_applied(latest, id_.stream)) {
    store_.write({}, {.marks = first_marks_of({id_.stream, id_.number - 1})});
  } else {
    require_no_gap(latest, id_);
  }
}

void Transaction::deliver() {
  drop_draft();
  for (int attempt = 1; delivery_; ++attempt) {
    try {
      return delivery_->apply(store_);
    } catch (const Error& error) {
      // A reader that found these edits may have taken the turn to load them, which takes a while.
      const bool waits = error.code() == ErrorCode::kBusy && delivery_->large();
      if (!waits || attempt == kLargeDeliveryAttempts) throw;
    }
  }
}

storage::Draft& Transaction::current_draft() {
  if (draft_) {
    if (!undrafted_.empty()) draft_->apply(undrafted_);
    undrafted_.clear();
    return *draft_;
  }
  auto draft = std::make_unique<storage::Draft>(base_);
  std::vector<Edit> edits;
  outbox_.read(id_, [&](std::string_view part) {
    decode_edits(part, edits);
    if (edits.size() < kMaxUndrafted) return;
    draft->apply(edits);
    edits.clear();
  });
  decode_edits(buffer_, edits);
  draft->apply(edits);
  draft_ = std::move(draft);
  return *draft_;
}

void Transaction::drop_draft() {
  view_.reset();
  draft_.reset();
  undrafted_.clear();
}

void Transaction::flush() {
  if (buffer_.empty()) return;
  outbox_.append(id_, buffer_);
  buffer_.clear();
}

}  // namespace biwalk::sqlite
