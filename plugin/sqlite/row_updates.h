#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "biwalk/edit.h"

namespace biwalk::sqlite {

// Turns the rows of one UPDATE into edits, so that the outcome does not depend on their order: it
// is as if every old row were deleted first, and then every new row inserted.
class RowUpdates {
 public:
  // With `replaces`, an edge that moves takes the place of one that is there, and does not add.
  std::vector<Edit> edits_for(const Edit& before, const Edit& after, bool directed, bool replaces);

 private:
  std::map<std::string, double> moved_in_;  // weight that earlier rows brought from other edges
  std::set<std::string> updated_;  // an edge comes twice if it is undirected, or from UPDATE FROM
};

}  // namespace biwalk::sqlite
