#pragma once

#include <memory>

#include "storage/format/batch.h"

namespace biwalk::storage {

// Batches laid over a view in memory. One thread applies them; its views are safe on any.
class Overlay {
 public:
  explicit Overlay(std::shared_ptr<const View> base);
  Overlay(const Overlay&) = delete;
  Overlay& operator=(const Overlay&) = delete;

  // All or none.
  void apply(const Batch& batch);

  // The base with the batches so far. Later ones leave it as it is.
  std::shared_ptr<const View> view() const;

  struct Layers;

 private:
  std::shared_ptr<Layers> layers_;
};

}  // namespace biwalk::storage
