// How much a walk can score from the residuals that a push has left: the R of the proof. It comes
// from the residuals and never from the walks, so a rare path cannot break it.
#pragma once

#include <span>
#include <vector>

#include "plugin/query/bidirectional/forward_walks.h"
#include "plugin/query/bidirectional/reverse_push.h"

namespace biwalk::query {

struct ScoreBound {
  double mean = 0;   // the most that the mean score can be
  double range = 0;  // and one walk's, which the roulette makes larger
};

// For walks of mass 1.
struct ScoreRanges {
  RussianRoulette roulette;
  std::vector<ScoreBound> bounds;  // by target and output, and last for the loss at dead ends
};

// For the `open` ones of `pushes`, and walks that begin with `first_step`.
ScoreRanges score_ranges(const Series& series, std::span<const PushResult> pushes,
                         std::span<const uint32_t> open, size_t first_step, bool counts_loss);

}  // namespace biwalk::query
