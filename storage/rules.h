// What a store accepts. Every way of writing applies these same rules.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "biwalk/edit.h"
#include "biwalk/error.h"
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

inline bool is_about_edge(const Edit& edit) {
  return edit.action != Edit::Action::kAddNode && edit.action != Edit::Action::kRemoveNode;
}

// Such an edit makes no node or type, and counts as not found if its edge is absent.
inline bool takes_weight_away(const Edit& edit) {
  return edit.action == Edit::Action::kRemove || edit.action == Edit::Action::kSubtract;
}

// What an edit leaves of an edge of this `weight`, where 0 is no edge. Nothing if the weight would
// overflow, or if more is subtracted than there is.
std::optional<double> weight_after(const Edit& edit, double weight);

// For weights at a node that add up to more than a double holds.
[[noreturn]] void throw_overflow(std::string_view node);
// `edge` says in words which edge it is.
Error excess_subtraction(const Edit& edit, double weight, const std::string& edge);
// Throws `error`, after the place of the edit that it is about.
[[noreturn]] void throw_at_edit(const Error& error, size_t index);

}  // namespace biwalk::storage
