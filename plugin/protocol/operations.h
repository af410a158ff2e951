// The typed requests that the SQLite extension makes.
#pragma once

#include "plugin/protocol/ops/score.h"
#include "plugin/protocol/ops/top.h"

namespace biwalk::protocol {

inline constexpr auto score = ask<ScoreOp, storage::Snapshot, ScoreRequest>;
inline constexpr auto top = ask<TopOp, storage::Snapshot, TopRequest>;

}  // namespace biwalk::protocol
