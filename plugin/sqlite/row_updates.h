#pragma once

#include <map>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "biwalk/edit.h"

namespace biwalk::sqlite {

// Turns the rows of one UPDATE into edits, so that the outcome does not depend on their order: it
// is as if every old row were deleted first, and then every new row inserted.
class RowUpdates {
 public:
  std::vector<Edit> edits_for(const Edge& before, const Edge& after, bool directed);

 private:
  using Key = std::tuple<std::string, std::string, std::string>;

  std::map<Key, double> moved_in_;  // weight that earlier rows brought from other edges
  std::set<Key> updated_;           // an edge comes twice if it is undirected, or from UPDATE FROM
};

}  // namespace biwalk::sqlite
