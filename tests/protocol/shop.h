#pragma once

#include <gtest/gtest.h>

#include "plugin/protocol/protocol.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {

// The orders of docs/requests.md, and one friendship.
class Shop : public testing::Test {
 protected:
  Shop() {
    constexpr auto kAdd = Edit::Action::kAdd;
    store_.write(std::vector<Edit>{{kAdd, "ann", "tea", 1, "bought"},
                                   {kAdd, "ann", "cups", 1, "bought"},
                                   {kAdd, "bob", "tea", 1, "bought"},
                                   {kAdd, "bob", "honey", 3, "bought"},
                                   {kAdd, "cat", "cups", 1, "bought"},
                                   {kAdd, "cat", "jam", 1, "bought"},
                                   {kAdd, "ann", "bob", 2, "knows"}});
  }

  ScratchFolder folder_;
  storage::Store store_ = storage::Store::create(folder_ / "shop", true);
};

}  // namespace biwalk::tests
