#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "storage/engine/primary.h"

namespace biwalk::storage {

// Batches laid over a view in a scratch database, for a write that is larger than memory. For one
// thread. No cursor may live when `apply` ends.
class DiskOverlay : public View {
 public:
  // `folder` is empty, and is the caller's to remove.
  DiskOverlay(std::shared_ptr<const View> base, const std::string& folder);

  // Applies the keys that `fill` sends to two sinks, each of which may be used on its own thread.
  // They show once it returns. After a failure, the overlay is of no more use.
  void apply(const std::function<void(Sink&, Sink&)>& fill);
  // Everything that was applied, as one write whose keys ascend.
  void send_to(Sink& sink) const;

  void get_many(Family family, std::span<const std::string> keys,
                const Found& found) const override;
  std::unique_ptr<Cursor> cursor(Family family, Access access) const override;

 private:
  class Feed;

  std::shared_ptr<const View> base_;
  std::mutex scratch_mutex_;
  Primary scratch_;
  std::shared_ptr<const View> changes_;  // in which an empty value stands for an erased key
};

}  // namespace biwalk::storage
