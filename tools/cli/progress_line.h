#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

namespace biwalk::cli {

// One line on standard error that is rewritten in place, if that is a terminal.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { erase(); }

  // Such as "Reading: 12,000 rows", with a bar if the share that is done is known.
  void show(std::string_view action, uint64_t count, std::string_view noun,
            std::optional<double> share);
  bool is_visible() const { return on_terminal_; }
  // Makes way for other output, until the next `show`.
  void erase();

 private:
  bool on_terminal_;
  bool shown_ = false;
  std::chrono::steady_clock::time_point due_;
};

}  // namespace biwalk::cli
