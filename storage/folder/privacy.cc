#include "storage/folder/privacy.h"

#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <optional>

#include "storage/folder/folder.h"

namespace biwalk::storage {
namespace {

namespace fs = std::filesystem;

constexpr const char* kAclAttribute = "system.posix_acl_access";
constexpr mode_t kReadAndWrite = S_IROTH | S_IWOTH;
constexpr mode_t kOwnerReadsAndWrites = S_IRUSR | S_IWUSR;
constexpr auto kSameOwner = static_cast<uid_t>(-1);
constexpr auto kSameGroup = static_cast<gid_t>(-1);

// The three classes' bits are each shifted down to those of the others.
struct Permissions {
  mode_t of_owner() const { return status.st_mode >> 6 & S_IRWXO; }
  mode_t of_group() const { return acl.empty() ? status.st_mode >> 3 & S_IRWXO : 0; }
  mode_t of_others() const { return acl.empty() ? status.st_mode & S_IRWXO : 0; }

  struct stat status = {};
  std::string acl;
};

std::optional<Permissions> permissions_of(const fs::path& path) {
  Permissions found;
  if (stat(path.c_str(), &found.status) != 0) return std::nullopt;
  if (const ssize_t size = getxattr(path.c_str(), kAclAttribute, nullptr, 0); size > 0) {
    found.acl.resize(static_cast<size_t>(size));
    getxattr(path.c_str(), kAclAttribute, found.acl.data(), found.acl.size());
  }
  return found;
}

struct Guard {
  fs::path path;
  Permissions permissions;
};

// What stands between a user and the content of a file or store: the folders from the root down,
// and then its files. Nothing if that cannot be told.
std::optional<std::vector<Guard>> guards_of(const std::string& original) {
  std::error_code error;
  std::vector<Guard> guards;
  fs::path path;
  for (const fs::path& part : fs::canonical(original, error)) {
    const auto permissions = permissions_of(path /= part);
    if (!permissions) return std::nullopt;
    guards.push_back({path, *permissions});
  }
  if (error) return std::nullopt;
  if (!S_ISDIR(guards.back().permissions.status.st_mode)) return guards;
  for (const std::string& name : names_in(path, error)) {
    // A writer may just have removed the file, or have made it and not yet set its permissions.
    const auto file = permissions_of(path / name);
    if (file && S_ISREG(file->status.st_mode) && file->status.st_size > 0) {
      guards.push_back({path / name, *file});
    }
  }
  if (error) return std::nullopt;
  return guards;
}

// What everyone may do with some originals, and what the members of one group may.
struct Audience {
  void narrow(const Permissions& guard) {
    const auto passed = [&](mode_t bits) -> mode_t {
      if (!S_ISDIR(guard.status.st_mode)) return bits;
      return (bits & S_IXOTH) != 0 ? kReadAndWrite : 0;
    };
    const mode_t its_group = passed(guard.of_group());
    const mode_t anyone = its_group & passed(guard.of_others());
    if (group == kSameGroup && (members & its_group & ~anyone) != 0) group = guard.status.st_gid;
    members &= group == guard.status.st_gid ? its_group : anyone;
    everyone &= anyone;
  }

  mode_t everyone = kReadAndWrite;
  mode_t members = kReadAndWrite;
  gid_t group = kSameGroup;
};

Audience audience_of(const std::vector<std::string>& originals, const fs::path& new_file) {
  Audience audience;
  for (const std::string& original : originals) {
    const auto guards = guards_of(original);
    if (!guards) return {0, 0};
    for (const auto& [path, permissions] : *guards) {
      const bool guards_both = S_ISDIR(permissions.status.st_mode) &&
                               std::ranges::mismatch(path, new_file).in1 == path.end();
      if (!guards_both) audience.narrow(permissions);
    }
  }
  return audience;
}

struct stat status_of(int descriptor, const std::string& path) {
  struct stat status = {};
  if (fstat(descriptor, &status) != 0) throw_errno("examine", path);
  return status;
}

// Some file systems have fixed modes, which will do if they are no more open.
void set_mode(int descriptor, mode_t mode, const std::string& path) {
  if (fchmod(descriptor, mode) == 0) return;
  const int cause = errno;
  const mode_t excess = status_of(descriptor, path).st_mode & ~mode;
  errno = cause;
  if ((excess & (kReadAndWrite << 3 | kReadAndWrite)) != 0) throw_errno("make private", path);
}

// Only root can do so, and any other user's file is rightly their own.
void give_to(int descriptor, uid_t owner) {
  if (geteuid() == 0) std::ignore = fchown(descriptor, owner, kSameGroup);
}

mode_t without_group(mode_t mode) {
  const mode_t anyone = mode & mode >> 3 & S_IRWXO;
  return (mode & S_IRWXU) | anyone << 3 | anyone;
}

void copy_permissions(const Permissions& marker, int descriptor, const std::string& path) {
  const struct stat now = status_of(descriptor, path);
  mode_t mode = (marker.status.st_mode & DEFFILEMODE) | kOwnerReadsAndWrites;
  if (now.st_gid != marker.status.st_gid &&
      fchown(descriptor, kSameOwner, marker.status.st_gid) != 0) {
    mode = without_group(mode);
  }
  if (S_ISDIR(now.st_mode)) {
    mode |= (mode & (S_IRUSR | S_IRGRP | S_IROTH)) >> 2 | (now.st_mode & S_ISGID);
  }
  if (marker.acl.empty()) {
    fremovexattr(descriptor, kAclAttribute);
  } else if (S_ISREG(now.st_mode) &&
             fsetxattr(descriptor, kAclAttribute, marker.acl.data(), marker.acl.size(), 0) != 0) {
    mode = without_group(mode);
  }
  set_mode(descriptor, mode, path);
  give_to(descriptor, marker.status.st_uid);
}

std::vector<gid_t> groups_of(uid_t user) {
  passwd entry = {};
  passwd* found = nullptr;
  std::string text(1024, '\0');
  while (getpwuid_r(user, &entry, text.data(), text.size(), &found) == ERANGE) {
    text.resize(2 * text.size());
  }
  std::vector<gid_t> groups;
  int count = 0;
  while (found != nullptr && getgrouplist(entry.pw_name, entry.pw_gid, groups.data(), &count) < 0 &&
         static_cast<size_t>(count) > groups.size()) {
    groups.resize(static_cast<size_t>(count));
  }
  groups.resize(std::min(groups.size(), static_cast<size_t>(count)));
  return groups;
}

}  // namespace

Privacy::Privacy(Kind kind, std::vector<std::string> originals)
    : kind_(kind), originals_(std::move(originals)) {
  std::error_code ignored;
  for (std::string& original : originals_) original = fs::absolute(original, ignored);
}

Privacy Privacy::within(const std::string& original) const {
  std::vector<std::string> originals = originals_;
  originals.push_back(original);
  return {kind_, std::move(originals)};
}

void Privacy::apply(int descriptor) const {
  if (kind_ == Kind::kCopy && originals_.empty()) return;
  std::error_code ignored;
  const fs::path path = fs::read_symlink(descriptor_path(descriptor), ignored);
  const Audience audience =
      kind_ == Kind::kOwnerOnly ? Audience{0, 0} : audience_of(originals_, path);
  const struct stat now = status_of(descriptor, path);
  const mode_t most = kind_ == Kind::kLike ? DEFFILEMODE : now.st_mode;
  mode_t members = most >> 3 & audience.members;
  if ((members & ~audience.everyone) != 0) {
    // A list that the file took from its folder would give others what the group gets.
    fremovexattr(descriptor, kAclAttribute);
    if (now.st_gid != audience.group && fchown(descriptor, kSameOwner, audience.group) != 0) {
      members &= audience.everyone;
    }
  }
  set_mode(descriptor, (most & S_IRWXU) | members << 3 | (most & audience.everyone), path);
  if (kind_ != Kind::kLike) return;
  if (const auto model = permissions_of(originals_.front())) {
    give_to(descriptor, model->status.st_uid);
  }
}

void create_store_file(const std::string& path) {
  const auto marker = permissions_of(fs::path(path).replace_filename(kMarkerName));
  const mode_t mode = marker ? without_group(marker->status.st_mode) & DEFFILEMODE : 0;
  const Descriptor file(
      open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode | kOwnerReadsAndWrites));
  if (file.get() < 0 && errno != EEXIST) throw_errno("create", path);
  if (file.get() >= 0 && marker) copy_permissions(*marker, file.get(), path);
}

void match_marker(const std::string& path, const std::string& store) {
  const auto marker = permissions_of(fs::path(store) / kMarkerName);
  if (!marker) return;
  const Descriptor file(open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_CLOEXEC));
  if (file.get() < 0) throw_errno("open", path);
  copy_permissions(*marker, file.get(), path);
}

bool user_may(uid_t user, Use use, const std::string& store) {
  const auto guards = guards_of(store);
  if (!guards || guards->empty()) return false;
  if (user == 0) return true;
  const std::vector<gid_t> groups = groups_of(user);
  const fs::path folder = guards->back().path.parent_path();
  return std::ranges::all_of(*guards, [&](const Guard& guard) {
    const auto& [path, permissions] = guard;
    const bool is_folder = S_ISDIR(permissions.status.st_mode);
    mode_t needed = is_folder ? S_IXOTH : S_IROTH;
    // A writer makes files in the store's folder, and changes only the marker in place.
    if (path == folder || path == folder / kMarkerName) {
      needed |= use == Use::kWrite ? kReadAndWrite : S_IROTH;
    }
    const bool is_member = std::ranges::count(groups, permissions.status.st_gid) > 0;
    const mode_t given = user == permissions.status.st_uid ? permissions.of_owner()
                         : is_member                       ? permissions.of_group()
                                                           : permissions.of_others();
    return (given & needed) == needed;
  });
}

}  // namespace biwalk::storage
