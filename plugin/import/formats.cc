#include "plugin/import/formats.h"

#include <algorithm>
#include <optional>
#include <string>

#include "plugin/import/dot_tokens.h"
#include "plugin/import/preamble.h"
#include "plugin/import/reading.h"
#include "plugin/import/text.h"

namespace biwalk::import {
namespace {

using namespace std::string_view_literals;

[[noreturn]] void refuse(const std::string& kind, const std::string& remedy) {
  throw Refusal("this is " + kind + ", which is not read; " + remedy);
}

[[noreturn]] void refuse_for_networkx(const std::string& kind, const std::string& function) {
  refuse(kind, "convert it to GraphML, as with networkx.write_graphml(networkx." + function +
                   "(IN), OUT), or export its edges from Gephi as CSV");
}

[[noreturn]] void refuse_packed(const std::string& kind, const std::string& command) {
  refuse(kind, "unpack it, as in `" + command + " FILE | biwalk import STORE -`");
}

std::string extension_of(std::string_view file_name) {
  std::string name = lower_case(file_name.substr(file_name.rfind('/') + 1));
  if (name.ends_with(".gz")) name.resize(name.size() - 3);
  return contains(name, ".") ? name.substr(name.rfind('.') + 1) : "";
}

std::string_view without_comments(std::string_view head) {
  for (head = trim(head); head.starts_with('#') || head.starts_with('%'); head = trim(head)) {
    head.remove_prefix(std::min(head.find_first_of("\r\n"), head.size()));
  }
  return head;
}

bool is_dot(std::string_view head) {
  try {
    DotTokens tokens(head);
    tokens.take_if("strict");
    if (!tokens.take_if("digraph") && !tokens.take_if("graph")) return false;
    if (tokens.peek().kind == DotToken::Kind::kName) tokens.take();
    return tokens.peek().is("{");
  } catch (const Refusal&) {
    return false;
  }
}

// "graph [", first or after a line that names the file's creator.
bool is_gml(std::string_view lower) {
  if (lower.starts_with("creator") || lower.starts_with("version")) {
    for (size_t at = 0; (at = lower.find("graph", at + 1)) != std::string_view::npos;) {
      if (trim(lower.substr(at + 5)).starts_with('[')) return true;
    }
  }
  return lower.starts_with("graph") && trim(lower.substr(5)).starts_with('[');
}

bool starts_with_any(std::string_view text, std::initializer_list<std::string_view> starts) {
  return std::any_of(starts.begin(), starts.end(),
                     [&](std::string_view start) { return text.starts_with(start); });
}

std::optional<Format> format_by_content(std::string_view head) {
  if (head.starts_with(kExportMark)) return Format::kDelimited;
  const std::string lower = lower_case(trim(head));
  if (starts_with_any(lower, {"%%matrixmarket", "%matrixmarket"})) return Format::kMatrixMarket;
  if (starts_with_any(lower, {"<!doctype html", "<html"})) {
    refuse("a web page", "download the raw file instead");
  }
  if (starts_with_any(lower, {"<?xml", "<!--", "<!doctype", "<graphml", "<gexf"})) {
    if (lower.find("<gexf") < lower.find("<graphml")) refuse_for_networkx("GEXF", "read_gexf");
    return Format::kGraphml;
  }
  if (lower.starts_with("version https://git-lfs")) {
    refuse("a Git LFS pointer", "fetch the file itself with `git lfs pull`");
  }
  if (is_dot(head)) return Format::kDot;
  const std::string_view body = without_comments(lower);
  if (is_gml(body)) refuse_for_networkx("GML", "read_gml");
  if (starts_with_any(body, {"*vertices", "*network"})) refuse_for_networkx("Pajek", "read_pajek");
  if (body.starts_with('{') && trim(body.substr(1)).starts_with('"')) {
    if (trim(body.substr(0, body.find_first_of("\r\n"))) != "{") return Format::kJsonLines;
    refuse("one JSON document", "put an edge on each line, as with `jq -c '.links[]'`");
  }
  if (body.starts_with('[') && starts_with_any(trim(body.substr(1)), {"{", "[", "\"", "]"})) {
    refuse("a JSON array", "put an object on each line, as with `jq -c '.[]'`");
  }
  return std::nullopt;
}

}  // namespace

void refuse_binary(std::string_view head) {
  if (head.starts_with("PK\3\4") && !contains(head, "[Content_Types].xml") &&
      !contains(head, "xl/") && !contains(head, "opendocument.spreadsheet")) {
    refuse_packed("a zip archive", "unzip -p");
  }
  if (starts_with_any(head, {"PK\3\4", "\xD0\xCF\x11\xE0"})) {
    refuse("an Excel (xlsx, xls) or other workbook", "save the sheet as CSV");
  }
  if (head.starts_with("PAR1") && (head.find('\0') < 256 || head.substr(4).starts_with('\x15'))) {
    refuse("Parquet", "convert it to CSV, as with pandas.read_parquet(IN).to_csv(OUT)");
  }
  if (head.starts_with("BZh") && head.find("1AY&SY") == 4) refuse_packed("bzip2 data", "bzcat");
  if (head.starts_with("\xFD"
                       "7zXZ"))
    refuse_packed("xz data", "xzcat");
  if (head.starts_with("\x28\xB5\x2F\xFD")) refuse_packed("zstd data", "zstdcat");
  if (head.size() > 262 && head.substr(257, 5) == "ustar" && head[99] == '\0' &&
      !head.starts_with(kExportMark)) {
    refuse("a tar archive", "unpack it and import the edge list inside");
  }
  if (head.starts_with("SQLite format 3\0"sv)) {
    refuse("an SQLite database", "fill the graph with the SQLite extension, or export CSV");
  }
}

Format detect_format(std::string_view head, std::string_view file_name) {
  if (const std::optional<Format> format = format_by_content(head)) return *format;
  const std::string extension = extension_of(file_name);
  if (is_one_of(extension, {"mtx", "mm"})) return Format::kMatrixMarket;
  if (is_one_of(extension, {"dot", "gv"})) return Format::kDot;
  if (extension == "graphml") return Format::kGraphml;
  if (is_one_of(extension, {"json", "jsonl", "ndjson"})) return Format::kJsonLines;
  if (extension == "gml") refuse_for_networkx("GML by its name", "read_gml");
  if (extension == "gexf") refuse_for_networkx("GEXF by its name", "read_gexf");
  if (extension == "paj") refuse_for_networkx("Pajek by its name", "read_pajek");
  if (extension == "xlsx") refuse("an Excel (xlsx) workbook by its name", "save the sheet as CSV");
  if (extension == "parquet") refuse("Parquet by its name", "convert it to CSV");
  return Format::kDelimited;
}

}  // namespace biwalk::import
