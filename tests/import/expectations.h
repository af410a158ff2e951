#pragma once

#include <gtest/gtest.h>

#include <string>
#include <utility>
#include <vector>

#include "tests/import/recorded_graph.h"

namespace biwalk::tests {

// The graph's sketch, or the message that refuses it.
inline std::string outcome(std::string_view bytes, const ImportOptions& options = {},
                           const std::string& name = "in") {
  try {
    return record(bytes, options, name).sketch();
  } catch (const Error& error) {
    return std::string("refused: ") + error.what();
  }
}

inline testing::AssertionResult mentions(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "no '" << part << "' in: " << text;
}

inline testing::AssertionResult refused(std::string_view bytes, const std::string& cause,
                                        const ImportOptions& options = {}) {
  const std::string result = outcome(bytes, options);
  return mentions(result, result.starts_with("refused: ") ? cause : "refused: ");
}

using Cases = std::vector<std::pair<std::string, std::string>>;

inline void expect_graphs(const Cases& cases) {
  for (const auto& [bytes, sketch] : cases) EXPECT_EQ(outcome(bytes), sketch) << bytes;
}

inline void expect_refusals(const Cases& cases) {
  for (const auto& [bytes, cause] : cases) EXPECT_TRUE(refused(bytes, cause)) << bytes;
}

inline std::string notes(std::string_view bytes, const ImportOptions& options = {}) {
  std::string all;
  for (const std::string& note : record(bytes, options).report.notes) all.append(note) += '\n';
  return all;
}

}  // namespace biwalk::tests
