// What else might Ann buy? Build: c++ -std=c++20 recommend.cc $(pkg-config --cflags --libs biwalk)
#include <biwalk/store.h>

#include <cstdio>
#include <exception>

int main() try {
  biwalk::BulkLoad orders("shop.biwalk", biwalk::Orientation::kDirected);
  orders.add_edge("ann", "tea", 1, "bought");
  orders.add_edge("ann", "cups", 1, "bought");
  orders.add_edge("bob", "tea", 1, "bought");
  orders.add_edge("bob", "honey", 3, "bought");
  orders.add_edge("cat", "cups", 1, "bought");
  orders.commit();

  const biwalk::Store shop = biwalk::Store::open("shop.biwalk");
  shop.update({.edits = {{.source = "cat", .target = "jam", .type = "bought"}}});

  // Bought, then bought by, then bought; without what she has already.
  const biwalk::ScoreReply best = shop.snapshot().top({
      .source = "ann",
      .exclude = biwalk::Exclude::kNeighbors,
      .measure = {.kind = biwalk::Measure::Kind::kTransition, .steps = 3},
      .edges = {.path = {{"bought"}, {"bought", biwalk::Direction::kIn}}},
  });
  for (const biwalk::Result& item : best.results) {
    std::printf("%s %.4f\n", item.target.value_or("").c_str(), item.value);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
