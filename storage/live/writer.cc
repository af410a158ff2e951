#include "storage/live/writer.h"

#include <utility>

#include "storage/edit/editor.h"
#include "storage/engine/settings.h"
#include "storage/folder/staging.h"
#include "storage/process.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

using std::chrono::milliseconds;

// A handover costs an opening of the store, so a busy writer is left this long before the next.
constexpr milliseconds kTimeSlice{100};
constexpr milliseconds kIdleAfter{3};
constexpr milliseconds kLongIdle{1000};
constexpr milliseconds kWatchEvery{4};
constexpr milliseconds kPollEvery{50};
constexpr milliseconds kWatchEveryWhenLongIdle{25};

}  // namespace

Writer::~Writer() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  wake_.notify_all();
  if (watcher_.joinable()) watcher_.join();
  // The second round is for what was discarded during the first.
  for (int round = 0; round < 2 && primary_ && !writer_lock_->is_wanted(); ++round) {
    reclaim_if_due();
    while (primary_->is_reclaiming() && !writer_lock_->is_wanted()) {
      std::this_thread::sleep_for(milliseconds(1));
    }
  }
  unlock_store();
}

WriteResult Writer::write(std::span<const Edit> edits, const WriteOptions& options) {
  require_edits(edits);
  const auto lock = begin(options);
  const Catalog& before = newest_->catalog;
  std::optional<Editor> editor(std::in_place, *newest_->view, before, edits, options.prune);
  if (editor->entries() >= engine_settings().entries_for_tables) {
    return write_as_tables(editor, options);
  }
  EditPlan plan = editor->plan();
  editor.reset();  // Its cursors must not outlive the version that they read.
  write_next_version(before, plan.catalog, options, plan.batch);
  log_write(before, plan.changes, plan.batch);
  plan.batch.merge(Family::kMeta, kTallyKey, encode_counter(1));
  WriteResult result = commit([&] {
    primary_->write(plan.batch);
    return versions_.advance(primary_->view(), plan);
  });
  result.not_found = plan.not_found;
  return result;
}

WriteResult Writer::load(const Backend::Loader& loader, const WriteOptions& options) {
  const auto lock = begin(options);
  return ingest(loader(*newest_));
}

WriteResult Writer::write_as_tables(std::optional<Editor>& editor, const WriteOptions& options) {
  const Staging staging(folder_.path());
  const bool over_others = newest_->catalog.summary.id_bound > 0;
  TableWriter first(staging.path(), over_others);
  TableWriter second(staging.path(), over_others);
  EditPlan plan = editor->stream(first, second);
  editor.reset();
  plan.batch.append(closing_records(newest_->catalog, plan.catalog, options));
  plan.batch.sort();
  plan.batch.send_to(first);
  Tables tables;
  first.finish(tables);
  second.finish(tables);
  WriteResult result = ingest(tables);
  result.not_found = plan.not_found;
  return result;
}

WriteResult Writer::ingest(const Tables& tables) {
  return commit([&] {
    primary_->ingest(tables);
    return versions_.lead(primary_->view());
  });
}

// The database is opened anew before and after. RocksDB keeps whatever a snapshot of the same
// instance can see, and its manifest lists the first and last key of each table since the opening.
Compacted Writer::compact(const std::function<void()>& poll) {
  const std::lock_guard one_at_a_time(compaction_mutex_);
  auto lock = begin();
  Compacted result = {.bytes_before = folder_.bytes()};
  ++lock_pins_;
  try {
    reopen();
    std::future<void> done = primary_->compact(newest_->catalog.discarded);
    lock.unlock();  // This process can write meanwhile.
    do {
      if (poll) poll();
      owner_.require_this("compaction");  // The host may have forked in there.
    } while (done.wait_for(kPollEvery) == std::future_status::timeout);
    done.get();
    lock.lock();
    reopen();
  } catch (...) {
    if (!owner_.is_this()) throw;
    if (!lock) lock.lock();
    close(false);
    --lock_pins_;
    wake_.notify_all();
    throw;
  }
  --lock_pins_;
  wake_.notify_all();
  used_at_ = Clock::now();
  result.version = newest_->catalog.summary.version;
  result.bytes = folder_.bytes();
  return result;
}

void Writer::reopen() {
  close(false);
  if (!writer_lock_)
    writer_lock_ = std::make_unique<WriterLock>(folder_, Clock::now() + kLockTimeout);
  open();
}

void Writer::pin_lock() {
  const auto lock = begin();
  ++lock_pins_;
}

void Writer::unpin_lock() {
  const std::lock_guard lock(mutex_);
  --lock_pins_;
  wake_.notify_all();
}

void Writer::abandon() {
  // If a thread held the mutex at the fork, it may have been changing these.
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) return;
  newest_.reset();
  primary_.reset();
}

std::unique_lock<std::mutex> Writer::begin() {
  const auto deadline = Clock::now() + kLockTimeout;
  std::unique_lock lock(mutex_);
  folder_.require_in_place();
  try {
    if (!watcher_.joinable()) watcher_ = std::thread(&Writer::watch, this);
  } catch (const std::system_error&) {
    rethrow_naming_threads();
  }
  const bool unlocks = should_unlock(false);
  if (unlocks) unlock_store();
  if (!writer_lock_) {
    writer_lock_ =
        std::make_unique<WriterLock>(folder_, unlocks ? Clock::now() + kLockTimeout : deadline);
    wake_.notify_all();
  }
  if (primary_ && primary_->failed()) close(false);
  if (!primary_) open();
  used_at_ = Clock::now();
  return lock;
}

std::unique_lock<std::mutex> Writer::begin(const WriteOptions& options) {
  // A follower keeps the lock, and the answer to a write is not to try again.
  if (!options.origin && folder_.format() == kFollowerFormat) {
    require_editable(versions_.newest()->catalog.summary);
  }
  auto lock = begin();
  const Summary& summary = newest_->catalog.summary;
  if (!options.origin) require_editable(summary);
  require_version(options, summary.version);
  // The marker never gives an older format than the catalog.
  if (options.origin && !summary.origin) announce_format(kFollowerFormat);
  return lock;
}

void Writer::open() {
  try {
    Staging::sweep(folder_.path());
    epoch_ = static_cast<uint32_t>(random_word());
    primary_ = std::make_unique<Primary>(folder_.path(), folder_.status().version);
    newest_ = versions_.lead(primary_->view());
    announce(CommitStatus::kSettled);  // the last writer may have died before it could
    announce_format(newest_->catalog.summary.format);
  } catch (...) {
    close(false);
    if (lock_pins_ == 0) writer_lock_.reset();
    throw;
  }
  opened_at_ = Clock::now();
}

WriteResult Writer::commit(const std::function<Versions::State()>& change) {
  const CommitStatus doubt = {newest_->catalog.summary.version, newest_->catalog.stamp,
                              CommitStatus::kDoubtful, epoch_};
  const uint32_t format = newest_->catalog.summary.format;
  try {
    announce(CommitStatus::kWriting);
    newest_ = change();
    announce(CommitStatus::kSettled);
  } catch (const std::exception& error) {
    // Only the files know now whether the write is there, so everyone must read them again.
    close(true);
    const std::string fate = fate_of_failed_write(doubt.version);
    try {
      writer_lock_->announce(doubt);
    } catch (const Error&) {
      writer_lock_.reset();  // a write under way with no writer tells them the same
    }
    const bool lacks_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
    throw Error(ErrorCode::kStorage, (lacks_memory ? "out of memory" : error.what()) + fate);
  }
  if (newest_->catalog.summary.format != format) announce_format(newest_->catalog.summary.format);
  used_at_ = Clock::now();
  log_shortened_ = false;
  reclaim_if_due();
  const Summary& summary = newest_->catalog.summary;
  return {summary.version, summary.nodes, summary.edges, 0};
}

std::string Writer::fate_of_failed_write(uint64_t version) {
  try {
    if (versions_.newest()->catalog.summary.version == version) return "; nothing was changed";
  } catch (const std::exception&) {
    // The files cannot be read either.
  }
  return "; the write may have been applied, so repeat it only with if_version " +
         std::to_string(version);
}

void Writer::announce(CommitStatus::State state) {
  writer_lock_->announce({newest_->catalog.summary.version, newest_->catalog.stamp, state, epoch_});
}

void Writer::announce_format(uint32_t format) {
  if (folder_.format() != format) writer_lock_->announce_format(format);
}

void Writer::close(bool after_failure) {
  newest_.reset();
  primary_.reset();
  versions_.follow(after_failure);
}

void Writer::reclaim_if_due() {
  const Catalog& catalog = newest_->catalog;
  primary_->reclaim_if_due(catalog.discarded, catalog.summary.nodes + catalog.summary.edges);
}

bool Writer::should_unlock(bool idle) const {
  return writer_lock_ && lock_pins_ == 0 && (idle || Clock::now() - opened_at_ >= kTimeSlice) &&
         writer_lock_->is_wanted();
}

void Writer::unlock_store() {
  if (primary_) primary_->shorten_log(/*wait=*/true);
  close(false);
  writer_lock_.reset();
}

void Writer::watch() {
  std::unique_lock lock(mutex_);
  while (!closing_ && !is_exiting()) {
    const auto quiet = Clock::now() - used_at_;
    if (should_unlock(quiet >= kIdleAfter)) unlock_store();
    if (primary_ && quiet >= kLongIdle) {
      reclaim_if_due();
      if (!std::exchange(log_shortened_, true)) primary_->shorten_log(/*wait=*/false);
    }
    // A process that is suspended cannot give way when asked, so an idle one does so unasked.
    const bool working = quiet < kLongIdle || (primary_ && primary_->has_background_work());
    if (writer_lock_ && lock_pins_ == 0 && !working) unlock_store();
    if (!writer_lock_) {
      wake_.wait(lock);
    } else if (lock_pins_ > 0) {
      wake_.wait_for(lock, kLongIdle);
    } else {
      wake_.wait_for(lock, quiet < kLongIdle ? kWatchEvery : kWatchEveryWhenLongIdle);
    }
  }
}

}  // namespace biwalk::storage
