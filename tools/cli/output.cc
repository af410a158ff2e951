#include "tools/cli/output.h"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <clocale>
#include <cstdio>
#include <cwchar>
#include <system_error>
#include <utility>

#include "plugin/import/formats/formula_guard.h"
#include "storage/text.h"

namespace biwalk::cli {
namespace {

// Control characters, line separators, and the marks that reorder the text around them.
bool steers_terminal(unsigned code) {
  return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

std::string escape(unsigned code, bool is_byte) {
  if (code == '\n') return "\\n";
  if (code == '\r') return "\\r";
  if (code == '\t') return "\\t";
  std::array<char, 16> text = {};
  std::snprintf(text.data(), text.size(), is_byte ? "\\x%02x" : "\\u%04x", code);
  return text.data();
}

// The terminal columns that printable text takes, whatever the user's locale.
size_t display_width(std::string_view text) {
  if (std::all_of(text.begin(), text.end(), [](char c) { return (c & 0x80) == 0; })) {
    return text.size();
  }
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t before = uselocale(unicode);
  size_t width = 0;
  while (!text.empty()) {
    const auto [code, size] = first_character(text);
    const int columns = wcwidth(static_cast<wchar_t>(code));
    width += columns < 0 ? 1 : static_cast<size_t>(columns);
    text.remove_prefix(size);
  }
  uselocale(before);
  return width;
}

}  // namespace

void write_all(int descriptor, std::string_view bytes, std::string_view destination) {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor, bytes.data(), bytes.size());
    const int cause = errno;
    if (written >= 0) {
      bytes.remove_prefix(static_cast<size_t>(written));
    } else if (cause == EAGAIN) {
      pollfd waiting = {descriptor, POLLOUT, 0};
      poll(&waiting, 1, -1);
    } else if (cause == EPIPE) {
      throw ClosedPipe();
    } else if (cause != EINTR) {
      throw std::system_error(cause, std::generic_category(),
                              "cannot write to " + std::string(destination));
    }
  }
}

void print(std::string_view text) {
  write_all(STDOUT_FILENO, text, "standard output");
}

bool is_output_closed() {
  pollfd output = {STDOUT_FILENO, 0, 0};
  return poll(&output, 1, 0) == 1;
}

void print_line(std::string text, const protocol::Pieces& pieces) {
  constexpr size_t kLeastWrite = 8192;  // since each wakes the reader
  for (const auto& piece : pieces) {
    text += piece();
    if (text.size() < kLeastWrite) continue;
    print(text);
    text.clear();
  }
  print(text += '\n');
}

void complain(std::string_view message) {
  std::fputs(("biwalk: " + printable(message) + "\n").c_str(), stderr);
}

std::string printable(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const auto [code, size] = first_character(text);
    if (size == 0 || steers_terminal(code)) {
      safe += escape(size == 0 ? static_cast<unsigned char>(text[0]) : code, size <= 1);
    } else {
      safe += text.substr(0, size);
    }
    text.remove_prefix(std::max<size_t>(size, 1));
  }
  return safe;
}

std::string format_table(const std::vector<std::vector<std::string>>& rows,
                         std::string_view indent) {
  constexpr size_t kWidestAligned = 60;  // one long name should not push every row apart
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) {
      const size_t width = display_width(printable(row[i]));
      if (width <= kWidestAligned) widths[i] = std::max(widths[i], width);
    }
  }
  std::string table;
  for (const auto& row : rows) {
    table += indent;
    size_t padding = 0;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string cell = printable(row[i]);
      if (!cell.empty()) table.append(std::exchange(padding, 0), ' ').append(cell);
      padding += widths[i] - std::min(widths[i], display_width(cell)) + 2;
    }
    table += '\n';
  }
  return table;
}

std::string format_tabbed(const std::vector<std::string>& row) {
  constexpr std::string_view kOtherSeparators = ",;";  // at which a spreadsheet may split too
  static const bool for_terminal = isatty(STDOUT_FILENO) == 1;
  static bool has_told = false;
  std::string line;
  for (const std::string& text : row) {
    std::string cell = printable(text);
    if (!for_terminal && import::holds_formula(cell, kOtherSeparators)) {
      cell = import::with_guards(cell, kOtherSeparators);
      if (!std::exchange(has_told, true)) {
        complain("put an apostrophe before names that a spreadsheet could run, such as " +
                 quote(text) + "; --json gives them as they are");
      }
    }
    (line += cell) += '\t';
  }
  line.back() = '\n';
  return line;
}

std::string format_count(uint64_t count, std::string_view noun) {
  std::string text = std::to_string(count);
  for (size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
  return noun.empty() ? text : text + " " + std::string(noun) + (count == 1 ? "" : "s");
}

}  // namespace biwalk::cli
