#include "plugin/query/kernels/russian_roulette.h"

namespace biwalk::query {
namespace {

// `bounds` is the most that a walk can score at each step. Returns their range, and raises the
// `shares` of the walks that take each step to the share of that range which is still ahead.
// Variance times cost is least when they also follow the bounds themselves.
double admit(std::span<const double> bounds, bool scores_once, std::span<double> shares) {
  double total = 0;
  double most = 0;
  for (size_t step = bounds.size(); step-- > 0;) {
    total += bounds[step];
    most = std::max(most, bounds[step]);
  }
  double ahead = 0;
  for (size_t step = bounds.size(); step-- > 0 && most > 0;) {
    ahead += scores_once ? 0 : bounds[step];
    shares[step] = std::max({shares[step], ahead / total, bounds[step] / most});
  }
  return scores_once ? most : total;
}

}  // namespace

RussianRoulette::RussianRoulette(const Series& series, std::span<const PushResult> pushes,
                                 std::span<const uint32_t> open, size_t first_step,
                                 bool counts_loss)
    : first_step_(first_step), ranges_(pushes.size() * series.outputs() + 1) {
  const size_t outputs = series.outputs();
  // Walks by step all go the whole way.
  std::vector<double> shares(series.length() + 1 - first_step, series.by_step() ? 1 : 0);
  for (const uint32_t target : open) {
    const PushResult& push = pushes[target];
    const auto ranges = std::span(ranges_).subspan(target * outputs, outputs);
    // A walk that ends at the target scores only there, if nothing has been pushed.
    ranges.back() = admit(std::span(push.step_bounds).subspan(first_step),
                          series.absorbing() && push.level_maxima.size() == 1, shares);
    double most = 0;
    for (size_t length = first_step; length + 1 < outputs; ++length) {
      const size_t level = length - first_step;
      ranges[length] = most += level < push.level_maxima.size() ? push.level_maxima[level] : 0;
    }
  }
  if (counts_loss) {
    std::vector<double> losses(shares.size());
    for (size_t step = 0; step < losses.size(); ++step)
      losses[step] = series.reach(first_step + step);
    ranges_.back() = admit(losses, true, shares);
  }

  while (!shares.empty() && shares.back() == 0) shares.pop_back();
  boosts_.resize(shares.size());
  double share = 0x1p-24;  // beside which a ticket's 53 bits are as good as exact
  for (size_t step = shares.size(); step-- > 0;) {
    share = std::max(share, shares[step]);
    boosts_[step] = 1 / share;
    mean_steps_ += share;
  }
}

}  // namespace biwalk::query
