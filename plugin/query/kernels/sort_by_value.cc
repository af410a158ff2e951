#include "plugin/query/kernels/sort_by_value.h"

#include <boost/sort/pdqsort/pdqsort.hpp>
#include <vector>

namespace biwalk::query {

void sort_by_value(std::span<storage::NodeId> nodes, std::span<double> values) {
  struct Row {
    double value;
    storage::NodeId node;
  };
  std::vector<Row> rows;
  rows.reserve(nodes.size());
  for (size_t place = 0; place < nodes.size(); ++place)
    rows.push_back({values[place], nodes[place]});
  boost::sort::pdqsort_branchless(rows.begin(), rows.end(), [](const Row& one, const Row& other) {
    return (one.value > other.value) | ((one.value == other.value) & (one.node < other.node));
  });
  for (size_t place = 0; place < rows.size(); ++place) {
    values[place] = rows[place].value;
    nodes[place] = rows[place].node;
  }
}

}  // namespace biwalk::query
