#include "plugin/query/plan/costs.h"

namespace biwalk::query {
namespace {

constexpr double kUnitsPerMs = 125'000;
constexpr double kMostWorkPerUnit = 5;  // which is in a sweep
constexpr double kCachedList = 4;
constexpr double kCachedStep = 1.6;

constexpr double kScannedNode = 0.2;
// A list from the store: at a random place, and in order of id.
constexpr double kStoreRead = 200;
constexpr double kStoreReadInOrder = 12;
constexpr double kUnpackedEdge = 0.8;
// About so many edges, or nodes' values, stay in the processor's caches.
constexpr double kInProcessorCaches = 2e6;

// A sweep streams its lists, while pushes and walks slow down as the graph outgrows the processor's
// caches. So in units of a push, an edge of a sweep gets cheaper.
double sweep_cost(const storage::GraphShape& shape) {
  constexpr double kToBegin = 300;
  constexpr double kEdgeOfLargeGraph = 0.045;
  constexpr double kMoreOfSmallGraph = 0.09;
  constexpr double kEdgesPerNode = 7;
  const auto edges = static_cast<double>(shape.edge_count);
  const auto nodes = static_cast<double>(shape.node_count);
  const double size = edges + kEdgesPerNode * nodes;
  return kToBegin +
         size * (kEdgeOfLargeGraph + kMoreOfSmallGraph / (1 + size / kInProcessorCaches)) +
         shape.unpacked_share * (kUnpackedEdge * edges + kStoreReadInOrder * nodes);
}

double scatter_cost(const storage::GraphShape& shape) {
  constexpr double kOfLargeGraph = 0.42;
  constexpr double kLessOfSmallGraph = 0.2;
  return kOfLargeGraph -
         kLessOfSmallGraph / (1 + static_cast<double>(shape.node_count) / kInProcessorCaches);
}

// In a large graph most edges reach a new node, which every later look at the push must fetch.
double forward_cost(const storage::GraphShape& shape) {
  constexpr double kOfLargeGraph = 2.2;
  constexpr double kLessOfSmallGraph = 1.8;
  constexpr double kCachedNodes = kInProcessorCaches / 4;  // as each takes four times the room
  return kOfLargeGraph -
         kLessOfSmallGraph / (1 + static_cast<double>(shape.node_count) / kCachedNodes);
}

}  // namespace

Effort& Effort::operator+=(const Effort& more) {
  pushes += more.pushes;
  edges += more.edges;
  walks += more.walks;
  steps += more.steps;
  swept += more.swept;
  sweeps += more.sweeps;
  reads_by_clones += more.reads_by_clones;
  return *this;
}

Costs::Costs(const storage::GraphShape& shape)
    : push(kCachedList + kStoreRead * shape.uncached_share),
      step(kCachedStep + kStoreRead * shape.uncached_share),
      sweep(sweep_cost(shape)),
      scatter(scatter_cost(shape)),
      forward(forward_cost(shape)),
      scan(kScannedNode) {}

double Costs::of(const Effort& effort) const {
  return static_cast<double>(effort.edges) + push * static_cast<double>(effort.pushes) +
         step * static_cast<double>(effort.steps) + sweep * static_cast<double>(effort.sweeps);
}

bool PlanInput::affords(double cost) const {
  return cost < timeout_ms * kUnitsPerMs &&
         cost * kMostWorkPerUnit < static_cast<double>(work_left);
}

}  // namespace biwalk::query
