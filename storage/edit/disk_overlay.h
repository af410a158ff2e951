#pragma once

#include <memory>
#include <string>

#include "storage/engine/primary.h"

namespace biwalk::storage {

// Batches laid over a view in a scratch database, for a write that is larger than memory. For one
// thread. `apply` must not be called while a cursor lives.
class DiskOverlay : public View {
 public:
  // `folder` is empty, and is the caller's to remove.
  DiskOverlay(std::shared_ptr<const View> base, const std::string& folder);

  void apply(const Batch& batch);
  // Everything that was applied, as one write whose keys ascend.
  void send_to(Sink& sink) const;

  void get_many(Family family, std::span<const std::string> keys,
                const Found& found) const override;
  std::unique_ptr<Cursor> cursor(Family family, Access access) const override;

 private:
  std::shared_ptr<const View> base_;
  Primary scratch_;
  std::shared_ptr<const View> changes_;  // in which an empty value stands for an erased key
};

}  // namespace biwalk::storage
