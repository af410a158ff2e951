#include "plugin/import/formats/formats.h"

#include <algorithm>
#include <array>

#include "plugin/import/formats/delimited/preamble.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {

extern const Format kDelimited, kMatrixMarket, kJsonLines, kDot, kGraphml, kGexf, kGml, kPajek,
    kNodeLinkJson, kNTriples;

namespace {

// In the order in which they are tried. A file that none claims is delimited text.
constexpr std::array kFormats = {&kDelimited, &kMatrixMarket, &kNodeLinkJson, &kJsonLines,
                                 &kDot,       &kGraphml,      &kGexf,         &kGml,
                                 &kPajek,     &kNTriples};

// A format that is known only so that its refusal can name it.
struct ForeignFormat {
  std::string_view title;
  std::string_view endings;
  bool (*recognises)(const Head& head);
  std::string_view remedy;
  std::string_view tool = {};  // stands for the remedy's "{}"
};

constexpr std::string_view kUnpack = "unpack it, as in `{} FILE | biwalk import STORE -`";

bool is_plain_zip(const Head& head) {
  return head.text.starts_with("PK\3\4") && !contains(head.text, "[Content_Types].xml") &&
         !contains(head.text, "xl/") && !contains(head.text, "opendocument.spreadsheet");
}

bool is_parquet(const Head& head) {
  return head.text.starts_with("PAR1") &&
         (head.text.find('\0') < 256 || head.text.substr(4).starts_with('\x15'));
}

bool is_tar(const Head& head) {
  return head.text.size() > 262 && head.text.substr(257, 5) == "ustar" && head.text[99] == '\0' &&
         !head.text.starts_with(kExportMark);
}

// Recognised before the text is decoded, and whatever --format says.
constexpr ForeignFormat kBinaryFormats[] = {
    {"a zip archive", "", is_plain_zip, kUnpack, "unzip -p"},
    {"an Excel (xlsx, xls) or other workbook", "xlsx",
     [](const Head& head) {
       return starts_with_any(head.text, {"PK\3\4", "\xD0\xCF\x11\xE0"});
     },
     "save the sheet as CSV"},
    {"Parquet", "parquet", is_parquet,
     "load it from Python: biwalk.open(STORE, create=True).import_edges("
     "pyarrow.dataset.dataset(FILE).scanner().to_reader())"},
    {"bzip2 data", "",
     [](const Head& head) { return head.text.starts_with("BZh") && head.text.find("1AY&SY") == 4; },
     kUnpack, "bzcat"},
    {"xz data", "", [](const Head& head) { return head.text.starts_with("\3757zXZ"); }, kUnpack,
     "xzcat"},
    {"zstd data", "", [](const Head& head) { return head.text.starts_with("\x28\xB5\x2F\xFD"); },
     kUnpack, "zstdcat"},
    {"a tar archive", "", is_tar, "unpack it and import the edge list inside"},
    {"an SQLite database", "",
     [](const Head& head) {
       return head.text.starts_with(std::string_view("SQLite format 3\0", 16));
     },
     "fill the graph with the SQLite extension, or export CSV"},
};

// Tried in this order, after the formats that are read.
constexpr ForeignFormat kTextFormats[] = {
    {"a web page", "",
     [](const Head& head) {
       return starts_with_any(head.lower, {"<!doctype html", "<html"});
     },
     "download the raw file instead"},
    {"a Git LFS pointer", "",
     [](const Head& head) { return head.lower.starts_with("version https://git-lfs"); },
     "fetch the file itself with `git lfs pull`"},
    {"Turtle", "ttl",
     [](const Head& head) {
       return starts_with_any(head.body, {"@prefix ", "@base "}) ||
              (head.body.starts_with("prefix ") && head.body.find(": <") < head.body.find('\n'));
     },
     "convert it to N-Triples, as with `rapper -i turtle -o ntriples`"},
    {"a JSON array", "",
     [](const Head& head) {
       return opens_with(head.body, "[", {"[", "\"", "]"});
     },
     "put an edge on each line, as with `jq -r '.[] | @csv'`, and transpose an edge index"},
};

template <class Matches>
void refuse_any(std::span<const ForeignFormat> formats, const char* how, const Matches& matches) {
  const auto found = std::ranges::find_if(formats, matches);
  if (found == formats.end()) return;
  std::string remedy(found->remedy);
  if (!found->tool.empty()) remedy.replace(remedy.find("{}"), 2, found->tool);
  throw Refusal("this is " + std::string(found->title) + how + ", which is not read; " + remedy);
}

}  // namespace

Head::Head(std::string_view start) : text(start), lower(lower_case(trim(start))) {
  std::string_view rest = lower;
  while (starts_with_any(rest, {"#", "%"})) {
    rest = trim(rest.substr(std::min(rest.find_first_of("\r\n"), rest.size())));
  }
  body = rest;
}

bool Head::is_xml() const {
  return starts_with_any(lower, {"<?xml", "<!--", "<!doctype", "<graphml", "<gexf"});
}

std::string format_names() {
  std::string list;
  for (const Format* format : kFormats) {
    if (!list.empty()) list += format == kFormats.back() ? " or " : ", ";
    list += format->names.substr(0, format->names.find(' '));
  }
  return list;
}

const Format& format_named(std::string_view name) {
  for (const Format* format : kFormats) {
    if (has_word(format->names, lower_case(name))) return *format;
  }
  throw Error(ErrorCode::kBadRequest, "--format takes " + format_names() + ", not " + cite(name));
}

void refuse_binary(std::string_view bytes) {
  const Head head(bytes);
  refuse_any(kBinaryFormats, "", [&](const auto& format) { return format.recognises(head); });
}

const Format& detect_format(std::string_view start, std::string_view file_name) {
  const Head head(start);
  for (const Format* format : kFormats) {
    if (format->recognises(head)) return *format;
  }
  refuse_any(kTextFormats, "", [&](const auto& format) { return format.recognises(head); });
  const std::string ending = ending_of(file_name);
  const auto has_ending = [&](const auto& format) { return has_word(format.endings, ending); };
  for (const Format* format : kFormats) {
    if (has_ending(*format)) return *format;
  }
  refuse_any(kTextFormats, " by its name", has_ending);
  refuse_any(kBinaryFormats, " by its name", has_ending);
  return kDelimited;
}

}  // namespace biwalk::import
