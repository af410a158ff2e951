// What a store accepts. Every way of writing applies these same rules.
#pragma once

#include <cstddef>
#include <string_view>

#include "storage/summary.h"

namespace biwalk::storage {

inline constexpr size_t kMaxNameBytes = 4096;

// Each throws `bad_request` or `too_large`, saying what is wrong.
void require_node_name(std::string_view name);  // non-empty UTF-8
void require_type_name(std::string_view name);  // UTF-8
void require_weight(double weight);             // 0, or positive, finite and not subnormal
void require_editable(const Summary& summary);  // it follows no table

// Throws `busy` for a follower's store before its first copy, which would pass for an empty graph.
void require_copied(const Summary& summary);

}  // namespace biwalk::storage
