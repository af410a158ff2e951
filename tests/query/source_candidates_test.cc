#include "plugin/query/ranking/source_candidates.h"

#include <gtest/gtest.h>

#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

constexpr NodeId kRankedTowards = 0;

// The most that each source can score, by a verdict on these sums at a level of 0.01.
std::vector<double> upper_ends(const NodeSet& found, double per_normalizer) {
  const Scene scene = Scene::large(10);
  const query::Setting setting = scene.setting({}, {});
  query::QueryContext context(setting, DeadEnds::kRestart);
  const query::Problem problem(setting.measure, setting.accuracy, context.shape(), false, 1);
  const NodeSet anchor = node(kRankedTowards);
  const query::TopQuestion question{true, found.size()};
  const query::DegreeFactors factors(context, setting, 0);
  const query::NodeLists lists(question);
  query::TopSelection selection(context, problem, question,
                                {context.chain(), question, lists, anchor}, factors, 1);
  query::SharedWork shared{setting, factors};
  query::SourceCandidates candidates({context, problem, selection, anchor, shared, true},
                                     query::RiskBudget(setting.accuracy));
  candidates.list({.found = {found.size(), [&](size_t place) { return found[place]; }},
                   .bounds =
                       [](double sum) {
                         return Estimate{sum, sum, sum};
                       },
                   .per_normalizer = per_normalizer},
                  0.01);
  std::vector<double> ends(scene.size(), candidates.judge().rest);
  for (const auto& [id, score] : candidates.result().results) ends[id] = score.upper;
  return ends;
}

TEST(SourceCandidates, AllowEverySourceWhatThePushLeft) {
  for (const double left : {0.0, 0.002, 0.005, 0.05}) {
    for (const double sum : {0.0005, 0.0014, 0.0027, 0.01}) {
      SCOPED_TRACE(testing::Message() << left << " left, " << sum << " found");
      const auto ends = upper_ends({{kRankedTowards, sum}, {1, sum}}, left);
      // The target may be a dead end, and node 1 may lead straight to one. Node 2 was not reached.
      EXPECT_GE(ends[kRankedTowards], sum / 0.15 + left - 1e-15);
      EXPECT_GE(ends[1], sum / (0.15 * 1.85) + left - 1e-15);
      EXPECT_GE(ends[2], left);
      EXPECT_LE(ends[2], std::max(left, 0.01) * 1.001);
    }
  }
}

}  // namespace
}  // namespace biwalk::tests
