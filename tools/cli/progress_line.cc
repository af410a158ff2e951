#include "tools/cli/progress_line.h"

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <string>
#include <utility>

#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

using Clock = std::chrono::steady_clock;

constexpr const char* kEraseLine = "\r\x1b[K";
constexpr std::chrono::milliseconds kRedrawEvery{200};
constexpr size_t kBarColumns = 20;

}  // namespace

ProgressLine::ProgressLine()
    : on_terminal_(isatty(STDERR_FILENO) != 0), due_(Clock::now() + kRedrawEvery) {}

void ProgressLine::show(std::string_view action, uint64_t count, std::string_view noun,
                        std::optional<double> share) {
  if (!on_terminal_ || Clock::now() < due_) return;
  due_ = Clock::now() + kRedrawEvery;
  shown_ = true;
  std::string line = kEraseLine + std::string(action) + " " + format_count(count, noun);
  if (share) {
    const auto percent = static_cast<size_t>(100 * std::clamp(*share, 0.0, 1.0));
    std::string bar(percent * kBarColumns / 100, '#');
    bar.resize(kBarColumns, '.');
    line += " [" + bar + "] " + std::to_string(percent) + "%";
  }
  std::fputs(line.c_str(), stderr);
}

void ProgressLine::erase() {
  if (!std::exchange(shown_, false)) return;
  std::fputs(kEraseLine, stderr);
  due_ = Clock::now();
}

}  // namespace biwalk::cli
