#include "storage/engine/secondary.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <filesystem>

#include "storage/engine/instance.h"
#include "storage/format/records.h"
#include "storage/process.h"

namespace biwalk::storage {
namespace {

constexpr size_t kMostInstances = 4;
// A failure under an unchanged manifest can still be a race, with the deletion of an old log.
constexpr int kAttemptsWhileStill = 3;
constexpr std::chrono::seconds kOpenTimeout{30};

// A manifest changes only at its end, and no name is used twice.
std::string manifest_state(const std::string& folder) {
  std::array<char, 64> bytes = {};
  const File current(folder + "/CURRENT", O_RDONLY);
  std::string name(bytes.data(), current.read_some(0, bytes.data(), bytes.size()));
  if (name.ends_with('\n')) name.pop_back();
  std::error_code ignored;
  return name + " " + std::to_string(std::filesystem::file_size(folder + "/" + name, ignored));
}

std::vector<uint64_t> tables_of(const Instance& instance) {
  const CriticalSection section;
  std::vector<rocksdb::LiveFileMetaData> files;
  instance.db->GetLiveFilesMetaData(&files);
  std::vector<uint64_t> numbers;
  numbers.reserve(files.size());
  for (const auto& file : files) numbers.push_back(file.file_number);
  std::sort(numbers.begin(), numbers.end());
  return numbers;
}

void sync_if_there(const std::string& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() >= 0 && fsync(file.get()) == 0) return;
  // A log goes only once its writes are in tables, and a read-only file system has nothing to sync.
  if (errno != ENOENT && errno != EROFS && errno != EINVAL) throw_errno("sync", path);
}

// Tables are synced before the manifest names them, so this makes all that can be read durable.
void sync_logs(const std::string& folder) {
  for (const std::string& name : names_in(folder)) {
    if (is_log_or_manifest(name)) sync_if_there(std::filesystem::path(folder) / name);
  }
  sync_if_there(folder);
}

}  // namespace

std::shared_ptr<const View> Secondary::newest(uint64_t least_version) {
  folder_.require_in_place();
  auto view = catch_up(least_version);
  if (!view) view = open(least_version);
  // The writer may still be syncing this version, or have died first. No power cut must take back
  // what a query has seen.
  if (read_catalog(*view).summary.version > folder_.status().version) sync_logs(folder_.path());
  folder_.require_in_place();
  return view;
}

std::shared_ptr<const View> Secondary::catch_up(uint64_t least_version) {
  if (!instances_.empty() && manifest_state(folder_.path()) != manifest_) forget();
  const auto idle = std::find_if(instances_.rbegin(), instances_.rend(),
                                 [](const auto& instance) { return instance.use_count() == 1; });
  if (idle == instances_.rend()) return nullptr;

  // Until it is known to be right, it is out of the list.
  const std::shared_ptr<Instance> instance = *idle;
  std::erase(instances_, instance);
  if (const CriticalSection section; !instance->db->TryCatchUpWithPrimary().ok()) return nullptr;
  if (manifest_state(folder_.path()) != manifest_) return nullptr;
  auto view = view_of(instance, false);
  if (read_catalog(*view).summary.version < least_version) return nullptr;
  instances_.push_back(instance);
  return view;
}

std::shared_ptr<const View> Secondary::open(uint64_t least_version) {
  const std::string& path = folder_.path();
  const auto deadline = std::chrono::steady_clock::now() + kOpenTimeout;
  for (int failures = 0; std::chrono::steady_clock::now() < deadline;) {
    const std::string manifest = manifest_state(path);
    try {
      const auto tables = tables_of(*Instance::open(path, Instance::Mode::kTablesOnly));
      const auto instance = Instance::open(path, Instance::Mode::kSecondary);
      if (manifest_state(path) != manifest) continue;
      if (tables_of(*instance) != tables) throw_damaged("a table file cannot be read");
      auto view = view_of(instance, false);
      require_every_write(*view, least_version);

      if (manifest != manifest_) forget();
      manifest_ = manifest;
      if (instances_.size() == kMostInstances) instances_.erase(instances_.begin());
      instances_.push_back(instance);
      return view;
    } catch (const Error&) {
      failures = manifest_state(path) == manifest ? failures + 1 : 0;
      if (failures == kAttemptsWhileStill) throw;
    }
  }
  throw Error(ErrorCode::kBusy, "the files of '" + path +
                                    "' keep changing faster than they can be opened; try again");
}

}  // namespace biwalk::storage
