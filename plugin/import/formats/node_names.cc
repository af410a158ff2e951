#include "plugin/import/formats/node_names.h"

#include "plugin/import/io/text.h"

namespace biwalk::import {

void refuse_repeated_id(const std::string& id) {
  throw Refusal("two nodes have the id " + cite(id) + "; give each its own");
}

const std::string& NodeNames::assign(const std::string& id, const std::string& name) {
  const auto [entry, added] = names_.emplace(id, name.empty() ? id : name);
  if (!added && !name.empty() && name != entry->second) refuse_repeated_id(id);
  if (!added) return entry->second;
  if (name.empty()) ++unnamed_;
  require_unused(entry->second);
  used_.insert(entry->second);
  return entry->second;
}

void NodeNames::require_unused(const std::string& name) const {
  if (!used_.contains(name)) return;
  throw Refusal("two nodes would be named " + cite(name) +
                (reading_.options().names.empty()
                     ? "; pass --names id to name them by their ids"
                     : "; leave --names out, or choose an attribute that differs for each"));
}

const std::string* NodeNames::find(const std::string& id) const {
  const auto found = names_.find(id);
  return found == names_.end() ? nullptr : &found->second;
}

void NodeNames::finish() {
  const std::string attribute = cite(reading_.options().names);
  if (unnamed_ == names_.size()) throw Refusal("--names: no node has the attribute " + attribute);
  reading_.note(
      "names: " + attribute +
      (unnamed_ == 0 ? "" : ", or the id for " + count_of(unnamed_, "node") + " without it"));
}

}  // namespace biwalk::import
