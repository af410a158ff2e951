#include "plugin/import/read_graph.h"

#include <utility>

#include "plugin/import/formats/formats.h"
#include "plugin/import/options.h"

namespace biwalk::import {
namespace {

// A flag that a format would ignore is refused, since its user expects it to change something.
void require_fitting_flags(const Format& format, const ImportOptions& options) {
  const auto require = [&](Format::Takes kind, bool given, const std::string& flag) {
    if (given && (format.takes & kind) == 0) {
      throw Refusal(flag + " does not apply to a file of this format");
    }
  };
  require(Format::kDialect, !given_delimiter(options).empty(), "--delimiter");
  require(Format::kDialect, options.header.has_value(), "--header or --no-header");
  require(Format::kEnds, !options.source.empty() || !options.target.empty(),
          "--source or --target");
  require(Format::kLines, options.skip_lines > 0, "--skip-lines");
  require(Format::kAttributes, !options.weight.empty() || !options.type.empty(),
          "--weight or --type");
  require(Format::kNames, !options.names.empty(), "--names");
}

const Format& choose_format(std::string_view head, const std::string& name,
                            const ImportOptions& options) {
  if (!options.format.empty()) return format_named(options.format);
  const Format& format = detect_format(head, name);
  const bool as_table = (format.takes & Format::kAlsoTable) != 0 &&
                        (!options.source.empty() || !options.target.empty());
  return as_table ? format_named("delimited") : format;
}

}  // namespace

FileReport read_graph(std::unique_ptr<Stream> bytes, const std::string& name,
                      const ImportOptions& options, EdgeSink& sink, IdClashes& clashes) {
  constexpr size_t kSniffedBytes = size_t{16} << 10;
  FileReport report = {name};
  Reading reading(options, sink, report, clashes);
  try {
    // Twice, since a web server may pack a file that is packed already.
    for (int layer = 0; layer < 2 && bytes->peek(2).starts_with("\x1F\x8B"); ++layer) {
      bytes = gunzip(std::move(bytes));
    }
    refuse_binary(bytes->peek(kSniffedBytes).substr(0, kSniffedBytes));
    const std::string encoding = encoding_of(bytes->peek(kSniffedBytes), options.encoding);
    const std::unique_ptr<Stream> text = open_text(std::move(bytes), encoding);
    const std::string_view head = text->peek(kSniffedBytes).substr(0, kSniffedBytes);
    if (head.empty()) throw Refusal("the file is empty; `biwalk create` makes an empty store");
    const Format& format = choose_format(head, name, options);
    require_fitting_flags(format, options);
    format.read(*text, reading);
    reading.finish();
    if (encoding != "UTF-8") reading.note("read as " + encoding);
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
