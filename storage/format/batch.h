#pragma once

#include <algorithm>
#include <iterator>
#include <string>
#include <tuple>
#include <vector>

#include "storage/format/view.h"

namespace biwalk::storage {

// A write held in memory. It names no key twice.
class Batch : public Sink {
 public:
  void add(Operation operation, Family family, std::string_view key,
           std::string_view value) override {
    items_.push_back({operation, family, std::string(key), std::string(value)});
  }

  void append(Batch other) { std::ranges::move(other.items_, std::back_inserter(items_)); }

  void sort() {
    std::sort(items_.begin(), items_.end(), [](const Item& left, const Item& right) {
      return std::tie(left.family, left.key) < std::tie(right.family, right.key);
    });
  }

  void send_to(Sink& sink) const {
    for (const Item& item : items_) sink.add(item.operation, item.family, item.key, item.value);
  }

 private:
  struct Item {
    Operation operation;
    Family family;
    std::string key;
    std::string value;
  };

  std::vector<Item> items_;
};

}  // namespace biwalk::storage
