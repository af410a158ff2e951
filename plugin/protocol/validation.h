// Every rule that a request must meet before the graph is read, for JSON and typed callers alike.
// The operator relies on them. Each function throws `bad_request` or `too_large`.
#pragma once

#include <string>
#include <string_view>

#include "biwalk/request.h"

namespace biwalk::protocol {

// These four exist for names and for node ids.
template <class Node>
void validate(const ScoreRequestOf<Node>& request);
template <class Node>
void validate(const TopRequestOf<Node>& request);
template <class Node>
void validate(const ExplainRequestOf<Node>& request);
template <class Node>
void validate(const ConductanceRequestOf<Node>& request);

void validate(const UpdateRequest& request);
void validate(const NeighborsRequest& request);
void validate(const NodesRequest& request);
void validate(const EdgeFilter& edges);

// A typed request shows that a field was given only if it differs from its default. JSON shows it
// always, so its reader applies these rules too.
void require_parameter_of(Measure::Kind kind, std::string_view field);
void require_field_of(Edit::Action action, std::string_view field);
[[noreturn]] void refuse_beside_path(std::string_view field);
[[noreturn]] void refuse_sample_beside_nodes();

constexpr bool edits_a_node(Edit::Action action) {
  return action == Edit::Action::kAddNode || action == Edit::Action::kRemoveNode;
}
std::string edit_place(size_t index);

}  // namespace biwalk::protocol
