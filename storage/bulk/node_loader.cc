#include "storage/bulk/node_loader.h"

#include <algorithm>

#include "storage/edit/id_pool.h"
#include "storage/edit/name_sort.h"
#include "storage/format/records.h"

namespace biwalk::storage {
namespace {

constexpr size_t kNamesPerPoll = 4096;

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
  sort_by_name(sorted, [&](NodeId number) { return names_.name(number); });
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
