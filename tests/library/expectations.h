#pragma once

#include <gtest/gtest.h>

#include <string_view>

#include "biwalk/error.h"
#include "biwalk/measure.h"

namespace biwalk::tests {

// The interval holds the truth, and is no wider than the default accuracy allows. Epsilon applies
// to the truth plus `offset`.
inline void expect_covers(const Estimate& estimate, double truth, double offset = 0) {
  constexpr double kOracleError = 1e-12;
  EXPECT_LE(estimate.lower, truth + kOracleError);
  EXPECT_GE(estimate.upper, truth - kOracleError);
  EXPECT_LE(estimate.upper - estimate.lower, 3 * std::max(0.1 * (truth + offset), 1e-6));
}

template <class Action>
void expect_error(const Action& action, ErrorCode code, std::string_view mention) {
  try {
    action();
    ADD_FAILURE() << "no error that mentions " << mention;
  } catch (const Error& error) {
    EXPECT_STREQ(error_name(error.code()), error_name(code)) << error.what();
    EXPECT_NE(std::string_view(error.what()).find(mention), std::string_view::npos) << error.what();
  }
}

}  // namespace biwalk::tests
