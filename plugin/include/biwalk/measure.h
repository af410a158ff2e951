// What to measure, how accurately, and the form of the answer. Every front end shares these.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

namespace biwalk {

// What a walk does at a node with no way out.
enum class DeadEnds {
  kRestart,  // starts again at the source; for PageRank only
  kStop,     // is lost
  kStay,     // waits there
};

struct Measure {
  enum class Kind { kPageRank, kHeat, kTransition, kDiffusion, kHit, kHittingTime, kStationary };

  Kind kind = Kind::kPageRank;
  double damping = 0.85;                   // kPageRank: the chance to go on
  double time = 5;                         // kHeat: the mean length of a walk
  std::optional<uint32_t> steps = {};      // kTransition, kHit, kHittingTime, kStationary
  std::vector<double> weights = {};        // kDiffusion: the weight of each length, from 0
  std::optional<DeadEnds> dead_ends = {};  // by default kRestart for kPageRank, else kStop
};

inline constexpr double kNoTimeout = std::numeric_limits<double>::infinity();

enum class Method { kAuto, kBidirectional, kWalks, kPush, kExact, kSweeps };

// With chance `confidence`, the truth is inside a result's interval and, if the result converged,
// its value is off by at most max(epsilon * truth, delta).
struct Accuracy {
  double epsilon = 0.1;
  std::optional<double> delta = {};  // by default min(1e-6, 1 / nodes)
  double confidence = 0.99;
  double timeout_ms = kNoTimeout;
  std::optional<uint64_t> max_work = {};  // edges pushed along plus steps walked
  uint64_t seed = 0;
  Method method = Method::kAuto;
  // Fixes the reverse push, and walks do the rest. For `top` with kPush, it is all that is done.
  std::optional<double> push_threshold = {};
};

struct Estimate {
  double value = 0;
  double lower = 0;
  double upper = 0;

  bool operator==(const Estimate&) const = default;
};

struct Score : Estimate {
  bool converged = false;
  std::vector<Estimate> by_step = {};    // if asked for: one for each length from 0
  std::optional<Estimate> halfway = {};  // kStationary: the same at half the steps
  std::optional<double> at_most = {};    // kStationary, one target node: from its return time

  bool operator==(const Score&) const = default;
};

// Which nodes a ranking leaves out.
enum class Exclude {
  kNone,
  kSelf,       // the given ones
  kNeighbors,  // those, and all that are one step of the walk away
  kLinked,     // those, and all that an edge of any type or direction joins to them
};

// What `explain` splits a score by: single walks, where walks go first, or where they start.
enum class ExplainBy { kWalks, kFirstStep, kSource };

// Why a ranking has fewer than k results.
enum class Shortfall {
  kNoMore,    // no other eligible node scores above 0
  kMinValue,  // the others are below `min_value`
  kDelta,     // others may score above 0, but no more than `delta`
  kLimit,     // it ended before it had converged
};

// How a query was answered.
struct Report {
  Method method = Method::kAuto;  // the one that was used
  bool converged = false;
  uint64_t pushes = 0;
  uint64_t walks = 0;
  uint64_t steps = 0;
  uint64_t work = 0;  // what `max_work` limits
  uint64_t store_reads = 0;
  double ms = 0;
};

}  // namespace biwalk
