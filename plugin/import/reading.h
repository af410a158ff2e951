#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "biwalk/error.h"
#include "plugin/import/edge_sink.h"

namespace biwalk::import {

// A fault of one row, which --skip-bad-rows can pass over.
struct BadRow : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A fault that ends the reading. `read_graph` turns it into an Error that names the file.
struct Refusal : std::runtime_error {
  explicit Refusal(const std::string& reason, uint64_t at_line = 0,
                   ErrorCode error_code = ErrorCode::kBadRequest)
      : std::runtime_error(reason), line(at_line), code(error_code) {}

  uint64_t line;  // 0 if the fault is the whole file's
  ErrorCode code;
};

// The names of a bipartite graph's nodes begin with these, where both sides count from 1.
inline constexpr std::string_view kRowPrefix = "row:";
inline constexpr std::string_view kColumnPrefix = "col:";

// One file on its way to a sink: applies the options that hold for every format, and keeps count.
class Reading {
 public:
  Reading(const ImportOptions& options, EdgeSink& sink, FileReport& report)
      : options_(options), sink_(sink), report_(report) {}

  const ImportOptions& options() const { return options_; }
  FileReport& report() { return report_; }

  void set_directedness(Directedness directedness);
  // These two throw BadRow if the sink rejects the row.
  void add_node(std::string_view name);
  void add_edge(std::string_view source, std::string_view target, double weight,
                std::string_view type) {
    if (!options_.source_prefix.empty()) source = source_.assign(options_.source_prefix) += source;
    if (!options_.target_prefix.empty()) target = target_.assign(options_.target_prefix) += target;
    try {
      sink_.add_edge(source, target, weight, options_.as_type ? *options_.as_type : type);
    } catch (const Error& error) {
      reject(error);
    }
    ++report_.rows;
  }

  // Refuses the file or, with --skip-bad-rows, counts the row.
  void bad_row(uint64_t line, const BadRow& fault);
  void note(std::string text);
  void note_ignored(std::string_view noun, const std::vector<std::string>& names);

 private:
  [[noreturn]] static void reject(const Error& error);

  const ImportOptions& options_;
  EdgeSink& sink_;
  FileReport& report_;
  std::optional<Directedness> directedness_;
  std::string source_;
  std::string target_;
};

// Runs `read_row`, and gives what goes wrong in it the number of its line.
template <typename ReadRow>
void at_line(uint64_t line, Reading& reading, ReadRow read_row) {
  try {
    read_row();
  } catch (const BadRow& fault) {
    reading.bad_row(line, fault);
  } catch (Refusal& refusal) {
    if (refusal.line == 0) refusal.line = line;
    throw;
  }
}

}  // namespace biwalk::import
