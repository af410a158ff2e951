#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "plugin/import/reading.h"

namespace biwalk::import {

[[noreturn]] void refuse_repeated_id(const std::string& id);

// The name that an attribute gives each of a file's node ids.
class NodeNames {
 public:
  explicit NodeNames(Reading& reading) : reading_(reading) {}

  // An empty `name` leaves the node its id. Throws Refusal if that would merge two nodes.
  const std::string& assign(const std::string& id, const std::string& name);
  // Throws Refusal if a node has been given this name.
  void require_unused(const std::string& name) const;
  // Null if the id has not been assigned.
  const std::string* find(const std::string& id) const;
  // Throws Refusal if no node had the attribute.
  void finish();

 private:
  Reading& reading_;
  std::unordered_map<std::string, std::string> names_;
  std::unordered_set<std::string> used_;
  uint64_t unnamed_ = 0;
};

}  // namespace biwalk::import
