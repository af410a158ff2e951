#include "tests/query/scene.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace biwalk::tests {
namespace {

using Vector = std::vector<double>;

Vector times(const Vector& row, const Matrix& matrix) {
  Vector product(row.size());
  for (size_t from = 0; from < row.size(); ++from) {
    for (size_t to = 0; to < row.size() && row[from] != 0; ++to) {
      product[to] += row[from] * matrix[from][to];
    }
  }
  return product;
}

double at(const Vector& row, const NodeSet& nodes) {
  double sum = 0;
  for (const auto& member : nodes) sum += member.weight * row[member.node];
  return sum;
}

double total(const Vector& row) {
  return std::accumulate(row.begin(), row.end(), 0.0);
}

// Steps a distribution over (position in the path, node) that stays put, moves or restarts.
double run_chain(const Scene& scene, const NodeSet& from, const NodeSet& to, size_t steps,
                 bool stay, double laziness, double moving, bool restarts, bool lost_restart) {
  const size_t period = scene.path.size();
  const Vector start = scene.distribution(from);
  std::vector<Matrix> matrices;
  for (size_t phase = 0; phase < period; ++phase) matrices.push_back(scene.matrix(phase, stay));
  std::vector<Vector> now(period, Vector(scene.size()));
  now[0] = start;
  for (size_t step = 0; step < steps; ++step) {
    std::vector<Vector> next(period, Vector(scene.size()));
    double kept = 0;
    for (size_t phase = 0; phase < period; ++phase) {
      const Vector moved = times(now[phase], matrices[phase]);
      kept += moving * total(moved);
      for (size_t node = 0; node < scene.size(); ++node) {
        next[phase][node] += laziness * now[phase][node];
        next[(phase + 1) % period][node] += moving * moved[node];
      }
    }
    const double restarting = !restarts ? 0 : lost_restart ? 1 - kept : 1 - moving;
    for (size_t node = 0; node < scene.size(); ++node) next[0][node] += restarting * start[node];
    now = next;
  }
  double sum = 0;
  for (const Vector& row : now) sum += at(row, to);
  return sum;
}

}  // namespace

Scene::Scene(NodeId nodes, bool directed, uint64_t cache_bytes)
    : source(std::make_shared<MemorySource>(nodes, directed)), cache(cache_bytes, 0) {}

Scene Scene::random(unsigned seed, NodeId nodes) {
  std::mt19937 random(seed);
  Scene scene(nodes, seed % 5 != 4);
  const std::vector weights = {1.0, 1.0, 1.0, 0.25, 7.5};
  scene.source->unused = {nodes - 3};
  const auto pick = [&](NodeId bound) {
    const NodeId id = below(random, bound);
    return id == nodes - 3 ? 0 : id;
  };
  for (NodeId edge = 0; edge < 3 * nodes; ++edge) {
    const NodeId from = pick(nodes - 4);
    const NodeId to = pick(nodes - 1);
    const double weight = seed % 2 == 0 ? 1 : weights[below(random, 5)];
    scene.source->set(from, to, weight, below(random, 2));
  }
  if (seed % 5 == 2) scene.path = {{{0}, Direction::kOut}, {{0, 1}, Direction::kIn}};
  if (seed % 5 == 3) scene.path = {{{1}, Direction::kBoth}};
  return scene;
}

Scene Scene::three_states() {
  Scene scene(3);
  const Matrix weights = {{2, 5, 3}, {6, 1, 3}, {3, 3, 4}};
  for (NodeId from = 0; from < 3; ++from) {
    for (NodeId to = 0; to < 3; ++to) scene.source->set(from, to, weights[from][to]);
  }
  return scene;
}

Scene Scene::rare_heavy_path() {
  Scene scene(8);
  auto& edges = *scene.source;
  edges.set(0, 2, 0.001);
  edges.set(2, 3);
  edges.set(3, 1);
  edges.set(1, 1);
  edges.set(0, 4, 0.999);
  edges.set(4, 5);
  edges.set(4, 6);
  edges.set(5, 6);
  edges.set(6, 7, 1);
  edges.set(6, 1, 1e-4);
  edges.set(7, 4);
  return scene;
}

Scene Scene::large(NodeId nodes, bool directed, uint64_t cache_bytes) {
  std::mt19937 random(nodes);
  Scene scene(nodes, directed, cache_bytes);
  for (NodeId from = 0; from < nodes; ++from) {
    for (NodeId edge = below(random, directed ? 12 : 6); edge > 0; --edge) {
      const NodeId to = below(random, edge % 3 == 0 ? 1 + below(random, nodes) : nodes);
      scene.source->set(from, to, from % 4 == 0 ? 1 + edge : 1);
    }
  }
  scene.path = {{{0}, Direction::kOut}};
  return scene;
}

query::Setting Scene::setting(const Measure& measure, const Accuracy& accuracy) const {
  query::Setting setting{{}, measure, accuracy};
  for (const auto& selection : path) {
    setting.path.push_back(cache.graph(source, 0, selection, source->shape(selection)));
  }
  return setting;
}

query::Scores Scene::score(const Measure& measure, const Accuracy& accuracy, const NodeSet& from,
                           const NodeSet& to, bool by_step) const {
  return query::score(setting(measure, accuracy), {&from, 1}, {&to, 1}, by_step);
}

Matrix Scene::matrix(size_t step, bool stay) const {
  const storage::Selection& selection = path[step % path.size()];
  Matrix matrix(size(), Vector(size()));
  for (NodeId from = 0; from < size(); ++from) {
    const double weight_out = source->total(selection, from);
    for (const auto& [to, weight] : source->list(selection, from)) {
      matrix[from][to] += weight / weight_out;
    }
    if (stay && weight_out == 0) matrix[from][from] = 1;
  }
  return matrix;
}

Vector Scene::distribution(const NodeSet& from) const {
  Vector row(size(), from.empty() ? 1 : 0);
  for (const NodeId unused : source->unused) row[unused] = 0;
  for (const auto& member : from) row[member.node] = member.weight;
  const double sum = total(row);
  for (double& probability : row) probability /= sum;
  return row;
}

Vector Scene::by_step(const NodeSet& from, const NodeSet& to, size_t steps, bool stay,
                      bool first) const {
  std::vector<Matrix> matrices;
  for (size_t phase = 0; phase < path.size(); ++phase) matrices.push_back(matrix(phase, stay));
  Vector now = distribution(from);
  Vector probabilities = {first ? 0 : at(now, to)};
  for (size_t step = 0; step < steps; ++step) {
    now = times(now, matrices[step % path.size()]);
    probabilities.push_back(at(now, to));
    for (const auto& member : to) now[member.node] *= first ? 0 : 1;
  }
  return probabilities;
}

double Scene::truth(const Measure& measure, const NodeSet& from, const NodeSet& to) const {
  const bool stay = measure.dead_ends == DeadEnds::kStay;
  const size_t steps = measure.steps.value_or(0);
  double sum = 0;
  switch (measure.kind) {
    case Kind::kPageRank: {
      const auto rounds = static_cast<size_t>(2 + std::log(1e-16) / std::log(measure.damping));
      const bool restart = measure.dead_ends.value_or(DeadEnds::kRestart) == DeadEnds::kRestart;
      return run_chain(*this, from, to, rounds, stay, 0, measure.damping, true, restart);
    }
    case Kind::kStationary:
      return run_chain(*this, from, to, steps, stay, 0.5, 0.5, false, false);
    case Kind::kTransition:
      return by_step(from, to, steps, stay, false).back();
    case Kind::kHit:
      return total(by_step(from, to, steps, stay, true));
    case Kind::kHittingTime: {
      const Vector probabilities = by_step(from, to, steps, stay, true);
      double waiting = 1;
      for (size_t step = 0; step < steps; ++step) sum += waiting -= probabilities[step];
      return sum;
    }
    case Kind::kHeat: {
      double weight = std::exp(-measure.time);
      double length = 0;
      for (const double probability : by_step(from, to, 80, stay, false)) {
        sum += weight * probability;
        weight *= measure.time / ++length;
      }
      return sum;
    }
    case Kind::kDiffusion:
      break;
  }
  const Vector probabilities = by_step(from, to, measure.weights.size(), stay, false);
  return std::inner_product(measure.weights.begin(), measure.weights.end(), probabilities.begin(),
                            0.0);
}

OneRanking top_of(const query::Setting& setting, const NodeSet& anchor,
                  const query::TopQuestion& question) {
  query::Rankings found = query::top(setting, {&anchor, 1}, question);
  return {std::move(found.rankings.front()), found.report};
}

std::vector<std::tuple<NodeId, double, double, double>> rows_of(
    const std::vector<query::RankedNode>& results) {
  std::vector<std::tuple<NodeId, double, double, double>> rows;
  rows.reserve(results.size());
  for (const auto& [id, score] : results)
    rows.emplace_back(id, score.value, score.lower, score.upper);
  return rows;
}

std::optional<ErrorCode> error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.code();
  }
  return std::nullopt;
}

const std::vector<Measure>& all_measures() {
  static const std::vector<Measure> measures = {
      {},
      {.damping = 0.6, .dead_ends = DeadEnds::kStop},
      {.dead_ends = DeadEnds::kStay},
      {.kind = Kind::kHeat},
      {.kind = Kind::kHeat, .time = 1.5, .dead_ends = DeadEnds::kStay},
      {.kind = Kind::kTransition, .steps = 5},
      {.kind = Kind::kDiffusion, .weights = {0.3, 2, 0, 0.5, 1, 0}},
      {.kind = Kind::kHit, .steps = 7},
      {.kind = Kind::kHit, .steps = 4, .dead_ends = DeadEnds::kStay},
      {.kind = Kind::kHittingTime, .steps = 9},
      {.kind = Kind::kStationary, .steps = 12},
  };
  return measures;
}

std::string describe(const Measure& measure) {
  return "measure " + std::to_string(static_cast<int>(measure.kind)) + ", dead ends " +
         (measure.dead_ends ? std::to_string(static_cast<int>(*measure.dead_ends)) : "default");
}

double allowed_error(const Measure& measure, const Accuracy& accuracy, double truth) {
  if (measure.kind == Kind::kHittingTime)
    truth = std::min(truth, measure.steps.value_or(0) - truth);
  return std::max(accuracy.epsilon * truth, accuracy.delta.value_or(1e-6));
}

bool covers(const Estimate& estimate, double truth) {
  const double slack = 1e-14 * std::max(1.0, truth);
  return estimate.lower - slack <= truth && truth <= estimate.upper + slack;
}

}  // namespace biwalk::tests
