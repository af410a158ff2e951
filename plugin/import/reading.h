#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "biwalk/error.h"
#include "plugin/import/edge_sink.h"
#include "plugin/import/io/refusal.h"
#include "plugin/import/table/columns.h"

namespace biwalk::import {

// The names of a bipartite graph's nodes begin with these, where both sides count from 1.
inline constexpr std::string_view kRowPrefix = "row:";
inline constexpr std::string_view kColumnPrefix = "col:";

// One file on its way to a sink: applies the options that hold for every format, and keeps count.
class Reading {
 public:
  Reading(const ImportOptions& options, EdgeSink& sink, FileReport& report, IdClashes& clashes)
      : options_(options), sink_(sink), report_(report), clashes_(clashes) {}

  const ImportOptions& options() const { return options_; }
  FileReport& report() { return report_; }
  // Whether the prefixes make a source and a target of one name two nodes.
  bool separates_ends() const { return options_.source_prefix != options_.target_prefix; }

  void set_directedness(Directedness directedness);
  // Unless a flag settles it, the file is refused if its edges show that clash.
  void expect_id_spaces(IdSpaces spaces);
  // Expects their id spaces, and tells the summary what was chosen.
  void expect_columns(const Columns& columns);
  // Weight 0 is this format's way to say "no edge", and needs no note.
  void expect_zeros() { zeros_expected_ = true; }
  // The names are a store's own, so those that have a prefix do not get it twice.
  void expect_export() { is_export_ = zeros_expected_ = true; }

  // These throw BadRow if the sink rejects the row.
  void add_node(std::string_view name);
  void add_node_at_end(std::string_view name, bool is_source);
  void add_edge(std::string_view source, std::string_view target, double weight,
                std::string_view type) {
    if (!options_.source_prefix.empty()) source = prefixed(source, options_.source_prefix, source_);
    if (!options_.target_prefix.empty()) target = prefixed(target, options_.target_prefix, target_);
    try {
      sink_.add_edge(source, target, weight, options_.as_type ? *options_.as_type : type);
    } catch (const Error& error) {
      reject(error);
    }
    ++report_.rows;
    if (weight == 0) ++zero_weights_;
    if (watches_ids_) {
      clashes_.add_edge(source, target);
      require_no_clash();
    }
  }
  // After the last row.
  void finish();

  // Refuses the file or, with --skip-bad-rows, counts the row.
  void bad_row(uint64_t line, const BadRow& fault);
  void note(std::string text);
  void note_ignored(std::string_view noun, const std::vector<std::string>& names);

 private:
  [[noreturn]] static void reject(const Error& error);
  std::string_view prefixed(std::string_view name, const std::string& prefix, std::string& buffer);
  void require_no_clash() const;

  const ImportOptions& options_;
  EdgeSink& sink_;
  FileReport& report_;
  IdClashes& clashes_;
  bool watches_ids_ = false;
  bool is_export_ = false;
  bool zeros_expected_ = false;
  uint64_t zero_weights_ = 0;
  uint64_t kept_prefixes_ = 0;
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
