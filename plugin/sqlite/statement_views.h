#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "plugin/sqlite/connection.h"

namespace biwalk::sqlite {

// The graphs that a running statement has named, each as it first saw it.
class StatementViews {
 public:
  bool empty() const { return views_.empty(); }

  const ReadView& get(Connection& connection, std::string_view table) {
    auto found = views_.find(table);
    if (found == views_.end())
      found = views_.emplace(table, connection.finder().view_of(table)).first;
    return *found->second;
  }

 private:
  std::map<std::string, std::shared_ptr<const ReadView>, std::less<>> views_;
};

}  // namespace biwalk::sqlite
