#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "biwalk/error.h"
#include "plugin/import/edge_sink.h"
#include "plugin/import/options.h"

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

// What was read from one file, and what was assumed in reading it.
struct FileReport {
  std::string file;
  std::string format = {};
  uint64_t rows = 0;
  uint64_t bad_rows = 0;
  uint64_t comments = 0;  // those below the header or the first row
  std::vector<std::string> notes = {};
};

// One file on its way to a sink: applies the options that hold for every format, and keeps count.
class Reading {
 public:
  Reading(const Options& options, EdgeSink& sink, FileReport& report)
      : options_(options), sink_(sink), report_(report) {}

  const Options& options() const { return options_; }
  FileReport& report() { return report_; }

  void set_directedness(Directedness directedness);
  // These two throw BadRow if the sink rejects the row.
  void add_node(std::string_view name);
  void add_edge(std::string_view source, std::string_view target, double weight,
                std::string_view type) {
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

  const Options& options_;
  EdgeSink& sink_;
  FileReport& report_;
  std::optional<Directedness> directedness_;
};

}  // namespace biwalk::import
