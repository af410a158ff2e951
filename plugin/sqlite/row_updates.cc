#include "plugin/sqlite/row_updates.h"

#include "storage/rules.h"

namespace biwalk::sqlite {

std::vector<Edit> RowUpdates::edits_for(const Edge& before, const Edge& after, bool directed) {
  const auto key_of = [&](const Edge& edge) {
    return directed || edge.source <= edge.target ? Key{edge.source, edge.target, edge.type}
                                                  : Key{edge.target, edge.source, edge.type};
  };
  const auto edit = [](Edit::Action action, const Edge& edge, double weight) {
    return Edit{action, edge.source, edge.target, weight, edge.type};
  };
  storage::require_weight(after.weight);  // a sum could hide a negative one
  const Key from = key_of(before);
  const Key to = key_of(after);
  if (updated_.contains(from)) return {};
  if (!directed || from != to) updated_.insert(from);

  const auto arrivals = moved_in_.find(from);
  const double staying = arrivals == moved_in_.end() ? 0 : arrivals->second;
  if (from == to) return {edit(Edit::Action::kSet, before, staying + after.weight)};
  moved_in_[to] += after.weight;
  return {edit(Edit::Action::kSet, before, staying), edit(Edit::Action::kAdd, after, after.weight)};
}

}  // namespace biwalk::sqlite
