#include "plugin/import/stored_prefixes.h"

#include <algorithm>
#include <vector>

#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

// What the store's names begin with, up to a mark or a digit. It skips from one such start to the
// next, and gives up in a store whose names have no such form.
std::vector<std::string> stored_prefixes(const storage::Snapshot& snapshot) {
  constexpr int kMostProbes = 64;
  std::vector<std::string> prefixes;
  std::string after;
  for (int probe = 0; probe < kMostProbes; ++probe) {
    const std::vector<storage::NamedNode> next = snapshot.nodes("", after, 1);
    if (next.empty()) break;
    const std::string& name = next[0].name;
    const size_t end = name.find_first_of(":_/#-0123456789");
    const size_t size = end == std::string::npos ? 0 : is_digit(name[end]) ? end : end + 1;
    if (size > 0) prefixes.push_back(name.substr(0, size));
    after = (end == std::string::npos ? name : name.substr(0, std::max<size_t>(size, 1))) +
            "\U0010FFFF";
  }
  return prefixes;
}

}  // namespace

std::optional<std::string> find_other_prefix(const storage::Snapshot& snapshot,
                                             std::span<const Edge> edges,
                                             const ImportOptions& options) {
  const std::vector<std::string> prefixes = stored_prefixes(snapshot);
  for (const auto end : {&Edge::source, &Edge::target}) {
    const std::string& given = end == &Edge::source ? options.source_prefix : options.target_prefix;
    const auto is_stored = [&](const Edge& edge) {
      return snapshot.find_node(edge.*end).has_value();
    };
    if (std::ranges::any_of(edges, is_stored)) continue;
    for (const Edge& edge : edges) {
      const std::string& name = edge.*end;
      if (!name.starts_with(given)) continue;
      std::vector<std::string> found;
      for (const std::string& prefix : prefixes) {
        const std::string stored = prefix + name.substr(given.size());
        // With both prefixes given, the other end's is no misspelling of this one's.
        const bool is_given = prefix == options.source_prefix || prefix == options.target_prefix;
        if (!is_given && snapshot.find_node(stored)) found.push_back(cite(stored));
      }
      if (!found.empty())
        return "the store has no node " + cite(name) + ", but it has " + join(found);
    }
  }
  return std::nullopt;
}

}  // namespace biwalk::import
