#include "plugin/import/read_graph.h"

#include <utility>

#include "plugin/import/formats.h"
#include "plugin/import/readers.h"

namespace biwalk::import {
namespace {

// A flag that a format would ignore is refused, since its user expects it to change something.
void require_fitting_flags(Format format, const Options& options) {
  const auto forbid = [](bool given, const std::string& flag) {
    if (given) throw Refusal(flag + " does not apply to a file of this format");
  };
  const bool has_rows = format == Format::kDelimited || format == Format::kJsonLines;
  if (format != Format::kDelimited) {
    forbid(options.delimiter.has_value(), "--delimiter");
    forbid(options.header.has_value(), "--header or --no-header");
  }
  if (!has_rows) {
    forbid(!options.source.empty() || !options.target.empty(), "--source or --target");
    forbid(options.skip_lines > 0, "--skip-lines");
  }
  if (format == Format::kMatrixMarket) {
    forbid(!options.weight.empty() || !options.type.empty(), "--weight or --type");
  }
  if (has_rows || format == Format::kMatrixMarket) forbid(!options.names.empty(), "--names");
}

void read_as(Format format, Text& text, Reading& reading) {
  switch (format) {
    case Format::kDelimited:
      return read_delimited(text, reading);
    case Format::kJsonLines:
      return read_json_lines(text, reading);
    case Format::kMatrixMarket:
      return read_matrix_market(text, reading);
    case Format::kDot:
      return read_dot(text, reading);
    case Format::kGraphml:
      return read_graphml(text, reading);
  }
}

}  // namespace

FileReport read_graph(std::unique_ptr<Stream> bytes, const std::string& name,
                      const Options& options, EdgeSink& sink) {
  constexpr size_t kSniffedBytes = size_t{16} << 10;
  FileReport report = {name};
  Reading reading(options, sink, report);
  try {
    // Twice, since a web server may pack a file that is packed already.
    for (int layer = 0; layer < 2 && bytes->peek(2).starts_with("\x1F\x8B"); ++layer) {
      bytes = gunzip(std::move(bytes));
    }
    refuse_binary(bytes->peek(kSniffedBytes).substr(0, kSniffedBytes));
    Text text(std::move(bytes), options.encoding);
    const std::string_view head = text.stream().peek(kSniffedBytes).substr(0, kSniffedBytes);
    if (head.empty()) throw Refusal("the file is empty; `biwalk create` makes an empty store");
    const Format format = options.format ? *options.format : detect_format(head, name);
    require_fitting_flags(format, options);
    read_as(format, text, reading);
    if (!text.note().empty()) reading.note(text.note());
    if (report.rows == 0 && report.bad_rows > 0) {
      throw Refusal("every row is bad; without --skip-bad-rows the first one is reported");
    }
  } catch (const Refusal& refusal) {
    throw located(refusal, name);
  } catch (const BadRow& fault) {
    throw located(Refusal(fault.what()), name);
  }
  return report;
}

Error located(const Refusal& refusal, const std::string& name) {
  const std::string line = refusal.line == 0 ? "" : ":" + std::to_string(refusal.line);
  return {refusal.code, name + line + ": " + refusal.what()};
}

}  // namespace biwalk::import
