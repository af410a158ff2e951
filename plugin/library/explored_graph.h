#pragma once

#include <cstdint>
#include <memory>

#include "biwalk/detail/numbered_chain.h"
#include "storage/graph.h"

namespace biwalk::library {

// A graph that asks the two functions, which must outlive it, for each list as it is first needed.
// It throws `too_large` once it holds `max_bytes`, and `bad_request` on meeting a step that
// `predecessors` leaves out.
std::unique_ptr<storage::Graph> explored_graph(
    const detail::NumberedChain::Successors& successors,
    const detail::NumberedChain::Predecessors& predecessors, storage::NodeId max_states,
    uint64_t max_bytes);

}  // namespace biwalk::library
