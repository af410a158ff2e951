#include "plugin/sqlite/row_updates.h"

#include "plugin/sqlite/edit_codec.h"

namespace biwalk::sqlite {

std::vector<Edit> RowUpdates::edits_for(const Edit& before, const Edit& after, bool directed,
                                        bool replaces) {
  const auto edit = [](Edit::Action action, const Edit& edge, double weight) {
    return Edit{action, edge.source, edge.target, weight, edge.type};
  };
  const std::string from = edge_key(before, directed);
  const std::string to = edge_key(after, directed);
  if (updated_.contains(from)) return {};
  if (!directed || from != to) updated_.insert(from);

  const auto arrivals = moved_in_.find(from);
  const double staying = arrivals == moved_in_.end() ? 0 : arrivals->second;
  if (from == to) {
    if (replaces && arrivals != moved_in_.end()) return {};
    return {edit(Edit::Action::kSet, before, staying + after.weight)};
  }
  double& arriving = moved_in_[to];
  arriving = replaces ? after.weight : arriving + after.weight;
  return {edit(Edit::Action::kSet, before, staying),
          edit(replaces ? Edit::Action::kSet : Edit::Action::kAdd, after, after.weight)};
}

}  // namespace biwalk::sqlite
