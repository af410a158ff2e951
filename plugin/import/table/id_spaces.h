// Whether the two ends of a file's edges number different things, as users and films.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "biwalk/import.h"

namespace biwalk::import {

struct IdSpaces {
  // What would show that two nodes are about to become one.
  enum class Clash {
    kNothing,
    kLoopAndRanges,  // a loop, and two columns whose greatest numbers are far apart
    kLoop,           // a row with one number at both ends
    kSharedNumber,   // a number that is a source here and a target there
    kSharedName,     // any such name
  };

  Clash clash = Clash::kNothing;
  std::string reason = {};  // for thinking that there are two
  std::string source_noun = "a";
  std::string target_noun = "b";

  bool operator==(const IdSpaces&) const = default;
};

// What counts where the names of the two columns leave the matter open.
struct IdEvidence {
  bool avoids_loops = false;  // the rows have no loop where two spaces would have given several
  bool has_ratings = false;
};

// From the names of the two columns.
IdSpaces judge_id_spaces(std::string_view source, std::string_view target, IdEvidence seen = {});

// Looks for a clash in all the edges of the files that have the same two spaces.
class IdClashes {
 public:
  // Before each file's edges.
  void expect(IdSpaces spaces);
  const IdSpaces& spaces() const { return spaces_; }

  void add_edge(std::string_view source, std::string_view target);
  // An edge is looked at a few edges late, so that its cache misses overlap. This catches up.
  void flush();
  const std::optional<std::string>& clashing_name() const { return clashing_name_; }

 private:
  struct Seen {
    uint64_t entry = 0;  // a hash, with the side in its lowest bit; 0 for none
    std::string name;
  };

  void add_name(std::string_view name, uint64_t side);
  void settle(Seen& seen);
  uint64_t& slot_of(uint64_t entry);

  IdSpaces spaces_;
  std::vector<uint64_t> slots_;
  size_t used_ = 0;
  std::array<Seen, 16> waiting_;
  size_t next_ = 0;
  std::array<uint64_t, 2> greatest_ = {};
  std::optional<std::string> loop_;
  std::optional<std::string> clashing_name_;
};

// Whether no option says if the two ends number the same things.
bool may_merge_ids(const ImportOptions& options);

// The message that refuses a clash.
std::string describe_clash(const IdSpaces& spaces, std::string_view name);

}  // namespace biwalk::import
