#include "storage/bulk/node_loader.h"

#include <algorithm>

#include "storage/edit/id_pool.h"
#include "storage/format/records.h"

namespace biwalk::storage {
namespace {

constexpr size_t kNamesPerPoll = 4096;

struct [[gnu::packed]] SortedName {
  uint64_t word;  // eight of its bytes, as a number that sorts as they do
  NodeId number;
};

// Sorts names that agree before `depth`, a word at a time, since a long common start would
// otherwise make every comparison wait for memory.
void sort_from(size_t depth, std::span<SortedName> sorted, const NameTable& names) {
  constexpr size_t kFewNames = 8;
  if (sorted.size() <= kFewNames) {
    return std::sort(sorted.begin(), sorted.end(), [&](SortedName left, SortedName right) {
      return names.name(left.number) < names.name(right.number);
    });
  }
  bool differ = false;
  bool go_on = false;
  for (SortedName& entry : sorted) {
    const std::string_view name = names.name(entry.number);
    uint64_t word = 0;
    if (depth < name.size()) {
      std::memcpy(&word, &name[depth], std::min(name.size() - depth, sizeof word));
      go_on = true;
    }
    entry.word = __builtin_bswap64(word);
    differ |= entry.word != sorted[0].word;
  }
  if (!go_on) {  // they differ only in how many NULs they end in
    for (SortedName& entry : sorted) entry.word = names.name(entry.number).size();
  }
  if (differ || !go_on) {
    std::sort(sorted.begin(), sorted.end(),
              [](SortedName left, SortedName right) { return left.word < right.word; });
  }
  for (size_t first = 0, end = 0; first < sorted.size(); first = end) {
    while (end < sorted.size() && sorted[end].word == sorted[first].word) ++end;
    if (end - first > 1) sort_from(depth + 8, sorted.subspan(first, end - first), names);
  }
}

}  // namespace

NodeLoader::NodeLoader(const NameTable& names, const View& base, Summary& summary, Sink& meta,
                       const std::function<void()>& poll)
    : names_(names),
      base_(base),
      stored_bound_(summary.id_bound),
      ids_(names.size()),
      is_new_(names.size(), true) {
  if (summary.nodes > 0) find_known(poll);
  IdPool pool(base, summary);
  for (NodeId number = 0; number < names.size(); ++number) {
    if (is_new_[number]) ids_[number] = pool.take();
  }
  pool.save(meta);
}

void NodeLoader::sort_names() {
  if (!by_name_.empty()) return;
  std::vector<SortedName> sorted(names_.size());
  for (NodeId number = 0; number < names_.size(); ++number) sorted[number].number = number;
  sort_from(0, sorted, names_);
  by_name_.reserve(sorted.size());
  for (const SortedName& name : sorted) by_name_.push_back(+name.number);
}

void NodeLoader::find_known(const std::function<void()>& poll) {
  sort_names();
  std::vector<std::string> keys;
  for (size_t first = 0; first < by_name_.size(); first += kNamesPerPoll) {
    keys.clear();
    for (size_t i = first; i < std::min(by_name_.size(), first + kNamesPerPoll); ++i) {
      keys.emplace_back(names_.name(by_name_[i]));
    }
    read_ids(base_, keys, [&](size_t index, NodeId id) {
      const NodeId number = by_name_[first + index];
      ids_[number] = id;
      is_new_[number] = false;
    });
    poll();
  }
}

void NodeLoader::write(Sink& sink, const std::function<void()>& poll) {
  constexpr size_t kAhead = 8;
  sort_names();
  for (size_t i = 0; i < by_name_.size(); ++i) {
    if (i % kNamesPerPoll == 0) poll();
    if (i + 2 * kAhead < by_name_.size()) {
      names_.prefetch_place(by_name_[i + 2 * kAhead]);
      if (stored_bound_ > 0) __builtin_prefetch(&ids_[by_name_[i + kAhead]]);
      __builtin_prefetch(&names_.name(by_name_[i + kAhead]).front());
      __builtin_prefetch(&names_.name(by_name_[i + kAhead]).back());
    }
    const NodeId number = by_name_[i];
    if (stored_bound_ == 0 || is_new_[number]) {
      const NodeId id = stored_bound_ == 0 ? number : ids_[number];  // which saves a cache miss
      sink.put(Family::kIds, names_.name(number), encode_id(id));
    }
  }

  std::optional<uint32_t> open_page;
  NamePage page;
  for (NodeId number = 0; number < names_.size(); ++number) {
    if (!is_new_[number]) continue;
    const uint32_t its_page = ids_[number] / kNamesPerPage;
    if (its_page != open_page) {
      if (open_page) write_name_page(*open_page, page, sink);
      open_page = its_page;
      page =
          its_page * kNamesPerPage < stored_bound_ ? read_name_page(base_, its_page) : NamePage();
    }
    page[ids_[number] % kNamesPerPage] = names_.name(number);
  }
  if (open_page) write_name_page(*open_page, page, sink);
}

}  // namespace biwalk::storage
