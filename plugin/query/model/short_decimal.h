// Doubles that are decimals of 10 or 11 digits. They take two thirds of the bytes to write, and a
// fraction of the time.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <optional>

namespace biwalk::query {

// `digits` over 10 to the power `places`.
struct ShortDecimal {
  static constexpr double kError = 5.01e-10;  // relative

  // Nothing unless `value` is from about 10^-13 to below 1.
  static std::optional<ShortDecimal> nearest(double value) {
    // A value of 2^-n has its first digit at about place n log 2.
    const uint64_t halvings = 1023 - (std::bit_cast<uint64_t>(value) >> 52);
    if (halvings == 0 || halvings > 43) return std::nullopt;
    const auto places = static_cast<unsigned>(10 + halvings * 30'103 / 100'000);
    return ShortDecimal{(static_cast<int64_t>(2 * value * kPowersOfTen[places]) + 1) / 2, places};
  }

  // Both sides are exact, so this is the double that the decimal is read as.
  double value() const { return static_cast<double>(digits) / kPowersOfTen[places]; }

  int64_t digits;
  unsigned places;

 private:
  static constexpr std::array<double, 23> kPowersOfTen = [] {
    std::array<double, 23> powers{1};
    for (size_t place = 1; place < powers.size(); ++place) powers[place] = 10 * powers[place - 1];
    return powers;
  }();
};

}  // namespace biwalk::query
