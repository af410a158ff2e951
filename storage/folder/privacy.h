// Who may use a store and what is made from it. A store's marker has the permissions that all its
// other files get.
#pragma once

#include <sys/types.h>

#include <string>
#include <utility>
#include <vector>

namespace biwalk::storage {

// Who may use a new store or file, besides its owner. By default the umask decides.
//
// An original counts with the folders on its path, except those that hold the new file as well. One
// that has an access control list, or cannot be examined, counts as its owner's alone.
class Privacy {
 public:
  Privacy() = default;

  static Privacy owner_only() { return {Kind::kOwnerOnly, {}}; }
  // For those who may use `file`, whatever the umask. Root gives it to that file's owner.
  static Privacy like(const std::string& file) { return {Kind::kLike, {file}}; }
  // No more open than any of these files or stores, or than the umask allows.
  static Privacy copy_of(std::vector<std::string> originals) {
    return {Kind::kCopy, std::move(originals)};
  }

  // The same, and no more open than `original`.
  Privacy within(const std::string& original) const;

  // Sets the permissions of an open file. Throws `storage` if it stays more open than it should.
  void apply(int descriptor) const;

 private:
  enum class Kind { kOwnerOnly, kLike, kCopy };

  Privacy(Kind kind, std::vector<std::string> originals);

  Kind kind_ = Kind::kCopy;
  std::vector<std::string> originals_;
};

// Makes an empty file, unless there is one, with the permissions of the marker beside it. Where
// there is no marker it is its owner's alone.
void create_store_file(const std::string& path);
// Gives a file or folder the permissions of the marker in `store`, if it has one.
void match_marker(const std::string& path, const std::string& store);

enum class Use { kRead, kWrite };

// Whether the modes of a store's files, and of the folders on its path, let `user` do that. Where
// there is an access control list, only the owner's modes count.
bool user_may(uid_t user, Use use, const std::string& store);

}  // namespace biwalk::storage
