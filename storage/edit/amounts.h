#pragma once

#include <cmath>
#include <map>
#include <string>

#include "storage/format/amount.h"
#include "storage/format/view.h"

namespace biwalk::storage {

// The amounts of the edges that one write changes.
class Amounts {
 public:
  explicit Amounts(const View& view) : view_(view) {}

  // Adds a row to an edge of this `weight`, or takes one away if `change` is negative. Returns the
  // new weight, which is infinite if more is taken than was there.
  double change(std::string key, double weight, double change) {
    const auto [entry, first] = amounts_.try_emplace(std::move(key));
    Amount& amount = entry->second;
    if (first && weight != 0) {
      amount.stored = amount.value = view_.get(Family::kMeta, entry->first).value_or("");
    }
    ExactSum sum = decode_amount(amount.value, weight);
    change > 0 ? sum.add(change) : sum.subtract(-change);
    amount.value = encode_amount(sum);
    return sum.value();
  }

  void save(Sink& sink) const {
    for (const auto& [key, amount] : amounts_) {
      if (amount.value == amount.stored) continue;
      sink.add(amount.value.empty() ? Operation::kErase : Operation::kPut, Family::kMeta, key,
               amount.value);
    }
  }

 private:
  struct Amount {
    std::string stored;
    std::string value;
  };

  const View& view_;
  std::map<std::string, Amount> amounts_;
};

}  // namespace biwalk::storage
