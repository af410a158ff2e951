#include "storage/live/writer.h"

#include <utility>

#include "storage/edit/editor.h"
#include "storage/folder/process.h"
#include "storage/folder/staging.h"

namespace biwalk::storage {
namespace {

using std::chrono::milliseconds;

// A handover costs an opening of the store, so a busy writer is left this long before the next.
constexpr milliseconds kTimeSlice{100};
constexpr milliseconds kIdleAfter{3};
constexpr milliseconds kLongIdle{1000};
constexpr milliseconds kWatchEvery{4};
constexpr milliseconds kWatchEveryWhenLongIdle{25};

}  // namespace

void require_version(const WriteOptions& options, uint64_t version) {
  if (options.if_version && *options.if_version != version) {
    throw Error(ErrorCode::kConflict, "if_version is " + std::to_string(*options.if_version) +
                                          ", but the store is at version " +
                                          std::to_string(version) + "; read it again and retry");
  }
}

void seal(const Catalog& before, Catalog& after, const Marks& marks, Sink& sink) {
  after.summary.version = before.summary.version + 1;
  after.stamp = random_word();
  write_catalog(before, after, sink);
  for (const auto& [key, value] : marks) sink.put(Family::kMeta, kMarkPrefix + key, value);
}

Writer::~Writer() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  wake_.notify_all();
  if (watcher_.joinable()) watcher_.join();
  // The second round is for what was discarded during the first.
  for (int round = 0; round < 2 && primary_ && !turn_->is_wanted(); ++round) {
    reclaim_if_due();
    while (primary_->is_reclaiming() && !turn_->is_wanted()) {
      std::this_thread::sleep_for(milliseconds(1));
    }
  }
  give_way();
}

WriteResult Writer::write(std::span<const Edit> edits, const WriteOptions& options) {
  require_edits(edits);
  const auto lock = begin();
  const Catalog& before = newest_->catalog;
  require_version(options, before.summary.version);
  Edited edited = plan_edits(*newest_->view, before, edits);
  seal(before, edited.catalog, options.marks, edited.batch);
  log_write(before, edited.changes, edited.batch);
  edited.batch.merge(Family::kMeta, kTallyKey, encode_counter(1));
  WriteResult result = commit([&] {
    primary_->write(edited.batch);
    return versions_.advance(primary_->view(), std::move(edited.catalog), edited.changes);
  });
  result.not_found = edited.not_found;
  return result;
}

WriteResult Writer::load(const Loader& loader, const WriteOptions& options) {
  const auto lock = begin();
  require_version(options, newest_->catalog.summary.version);
  const Tables tables = loader(*newest_);
  return commit([&] {
    primary_->ingest(tables);
    return versions_.lead(primary_->view());
  });
}

void Writer::keep_turn() {
  const auto lock = begin();
  ++keepers_;
}

void Writer::share_turn() {
  const std::lock_guard lock(mutex_);
  --keepers_;
  wake_.notify_all();
}

std::unique_lock<std::mutex> Writer::begin() {
  const auto deadline = Clock::now() + kTurnPatience;
  std::unique_lock lock(mutex_);
  folder_.require_in_place();
  if (!watcher_.joinable()) watcher_ = std::thread(&Writer::watch, this);
  const bool gives_way = should_give_way(false);
  if (gives_way) give_way();
  if (!turn_) {
    turn_ = std::make_unique<Turn>(folder_, gives_way ? Clock::now() + kTurnPatience : deadline);
    wake_.notify_all();
  }
  if (primary_ && primary_->failed()) close(false);
  if (!primary_) open();
  used_at_ = Clock::now();
  return lock;
}

void Writer::open() {
  try {
    Staging::sweep(folder_.path());
    tenure_ = static_cast<uint32_t>(random_word());
    primary_ = std::make_unique<Primary>(folder_.path(), folder_.notice().version);
    newest_ = versions_.lead(primary_->view());
    announce(Notice::kSettled);  // the last writer may have died before it could
  } catch (...) {
    close(false);
    if (keepers_ == 0) turn_.reset();
    throw;
  }
  opened_at_ = Clock::now();
}

WriteResult Writer::commit(const std::function<Versions::State()>& change) {
  const Notice doubt = {newest_->catalog.summary.version, newest_->catalog.stamp, Notice::kDoubtful,
                        tenure_};
  try {
    announce(Notice::kWriting);
    newest_ = change();
    announce(Notice::kSettled);
  } catch (const std::exception& error) {
    // Only the files know now whether the write is there, so everyone must read them again.
    close(true);
    const std::string fate = fate_of_failed_write(doubt.version);
    try {
      turn_->announce(doubt);
    } catch (const Error&) {
      turn_.reset();  // a write under way with no writer tells them the same
    }
    throw Error(ErrorCode::kStorage, error.what() + fate);
  }
  used_at_ = Clock::now();
  rested_ = false;
  reclaim_if_due();
  const Summary& summary = newest_->catalog.summary;
  return {summary.version, summary.nodes, summary.edges, 0};
}

std::string Writer::fate_of_failed_write(uint64_t version) {
  try {
    if (versions_.newest()->catalog.summary.version == version) return "; nothing was changed";
  } catch (const Error&) {
    // The files cannot be read either.
  }
  return "; the write may have been applied, so repeat it only with if_version " +
         std::to_string(version);
}

void Writer::announce(Notice::State state) {
  turn_->announce({newest_->catalog.summary.version, newest_->catalog.stamp, state, tenure_});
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

bool Writer::should_give_way(bool idle) const {
  return turn_ && keepers_ == 0 && (idle || Clock::now() - opened_at_ >= kTimeSlice) &&
         turn_->is_wanted();
}

void Writer::give_way() {
  if (primary_) primary_->shorten_log(/*wait=*/true);
  close(false);
  turn_.reset();
}

void Writer::watch() {
  std::unique_lock lock(mutex_);
  while (!closing_ && !must_leak()) {
    const auto quiet = Clock::now() - used_at_;
    if (should_give_way(quiet >= kIdleAfter)) give_way();
    if (primary_ && quiet >= kLongIdle) {
      reclaim_if_due();
      if (!std::exchange(rested_, true)) primary_->shorten_log(/*wait=*/false);
    }
    // A process that is suspended cannot give way when asked, so an idle one does so unasked.
    const bool working = quiet < kLongIdle || (primary_ && primary_->has_background_work());
    if (turn_ && keepers_ == 0 && !working) give_way();
    if (!turn_) {
      wake_.wait(lock);
    } else if (keepers_ > 0) {
      wake_.wait_for(lock, kLongIdle);
    } else {
      wake_.wait_for(lock, quiet < kLongIdle ? kWatchEvery : kWatchEveryWhenLongIdle);
    }
  }
}

}  // namespace biwalk::storage
