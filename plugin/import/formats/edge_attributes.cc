#include "plugin/import/formats/edge_attributes.h"

#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"

namespace biwalk::import {
namespace {

// Once a file has shown the attribute that formats define, one such as `wt` is just another.
bool gives_way(std::string_view name, std::string_view chosen, std::string_view defined) {
  return chosen == defined && name != defined;
}

}  // namespace

EndKeys choose_end_keys(std::span<const std::string> keys, Reading& reading) {
  const NamedEnds named = find_ends(keys);
  const auto choose = [&](const std::string& flag, std::optional<size_t> known) {
    const std::vector<size_t> found = find_named(keys, flag);
    if (!flag.empty()) known = found.empty() ? std::nullopt : std::optional(found[0]);
    return known ? keys[*known] : "";
  };
  EndKeys ends = {choose(reading.options().source, named.source),
                  choose(reading.options().target, named.target)};
  if (ends.source.empty() || ends.target.empty() || ends.source == ends.target) {
    throw BadRow("the keys " + cite(join(keys)) + " do not show both ends of an edge; name " +
                 "them with --source and --target");
  }
  reading.note("source: " + cite(ends.source) + ", target: " + cite(ends.target));
  reading.expect_id_spaces(judge_id_spaces(ends.source, ends.target));
  return ends;
}

bool EdgeAttributes::wants(std::string_view name) {
  constexpr size_t kMostIgnoredKept = 100;
  if (ignored_.contains(name)) return false;
  if (is_weight(name) || is_type(name)) return true;
  if (ignored_.size() < kMostIgnoredKept) ignored_.emplace(name);
  return false;
}

void EdgeAttributes::set(std::string_view name, std::string_view value, bool typed) {
  if (!wants(name)) return;
  if (is_weight(name)) {
    if (name == other_weight_ && reading_.options().weight.empty() && (weight_ || !typed)) return;
    if (name != other_weight_ && gives_way(name, weight_name_, "weight")) return;
    weight_ = value;
    weight_typed_ = typed;
    if (!gives_way(name, weight_name_, "weight")) weight_name_ = name;
  } else if (!gives_way(name, type_name_, "type")) {
    type_ = value;
    type_name_ = name;
  }
}

void EdgeAttributes::clear() {
  weight_.reset();
  type_.clear();
}

void EdgeAttributes::add_edge(std::string_view source, std::string_view target,
                              Directedness directedness) {
  if (source.empty()) throw BadRow("the source is empty");
  if (target.empty()) throw BadRow("the target is empty");
  double weight = 1;
  if (weight_) {
    const auto number = weight_typed_ ? parse_number(trim(*weight_), '.') : std::nullopt;
    weight = number ? require_weight(*number, *weight_) : weights_.read(*weight_);
  }
  const Directedness by_type =
      reading_.options().type.empty() ? directedness_of(type_) : Directedness::kUnstated;
  // Gephi repeats the direction as a type. Any other word is a type, and so is one that disagrees.
  const bool type_is_direction =
      by_type != Directedness::kUnstated && lower_case(type_) != "mutual" &&
      (directedness == Directedness::kUnstated || directedness == by_type);
  reading_.set_directedness(type_is_direction ? by_type : directedness);
  reading_.add_edge(source, target, weight, type_is_direction ? "" : std::string_view(type_));
  if (!weight_) ++without_weight_;
}

void EdgeAttributes::finish() {
  const ImportOptions& options = reading_.options();
  std::vector<std::string> ignored;
  for (const std::string& name : ignored_) ignored.push_back(cite(name));
  const auto require_seen = [&](const char* flag, const std::string& wanted,
                                const std::string& seen) {
    if (wanted.empty() || !seen.empty()) return;
    throw Refusal(flag + (": no edge has the attribute " + cite(wanted)) +
                  (ignored.empty() ? "" : "; they have " + join(ignored)));
  };
  require_seen("--weight", options.weight, weight_name_);
  require_seen("--type", options.type, type_name_);
  if (!weight_name_.empty()) {
    reading_.note("weight: " + cite(weight_name_) +
                  (without_weight_ == 0
                       ? ""
                       : ", or 1 for " + count_of(without_weight_, "edge") + " without it"));
  }
  if (!type_name_.empty()) reading_.note("type: " + cite(type_name_));
  reading_.note_ignored("attribute", ignored);
}

bool EdgeAttributes::is_weight(std::string_view name) const {
  const ImportOptions& options = reading_.options();
  const bool stands_in = !name.empty() && name == other_weight_ && options.weight.empty();
  return !options.unweighted && (stands_in || is_chosen(name, options.weight, names_weight));
}

bool EdgeAttributes::is_type(std::string_view name) const {
  return is_chosen(name, reading_.options().type, names_type);
}

}  // namespace biwalk::import
