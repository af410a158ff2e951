// Listings in pages. The opaque `next` of a page is where it ended, in letters and digits.
#pragma once

#include <string>
#include <string_view>

#include "plugin/protocol/fields.h"
#include "storage/snapshot.h"

namespace biwalk::protocol {

Fields page_fields(const auto& request) {
  return {{"limit", &request.limit, "The size of a page", kResultCount},
          nullable({"after", &request.after, "The 'next' of the page before"})};
}

void add_next(auto& out, const auto& reply) {
  out.member("next", reply.next, "Pass as 'after'; null on the last page");
}

struct OwnedEdge {
  storage::NodeId node = 0;
  storage::Incidence edge = {};
};

std::string node_cursor(std::string_view last_name);
std::string node_cursor(storage::NodeId last_number);
std::string edge_cursor(storage::NodeId node, const storage::Incidence& last_edge);

// Where a page of rankings begins.
template <class Node>
struct JobPosition {
  uint64_t done = 0;       // rankings before it
  uint64_t page_size = 0;  // that suits the work of those
  std::optional<Node> last = {};
};

template <class Node>
std::string job_cursor(const JobPosition<Node>& position);

// Each throws `bad_request` for a cursor of another kind of listing, or of another node.
void read_node_cursor(std::string_view cursor, std::string& last_name);
void read_node_cursor(std::string_view cursor, storage::NodeId& last_number);
OwnedEdge read_edge_cursor(std::string_view cursor);
storage::Incidence read_edge_cursor(std::string_view cursor, storage::NodeId node);

template <class Node>
JobPosition<Node> read_job_cursor(std::string_view cursor, bool of_a_listing);

}  // namespace biwalk::protocol
