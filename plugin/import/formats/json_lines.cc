#include <nlohmann/json.hpp>

#include "plugin/import/formats/edge_attributes.h"
#include "plugin/import/formats/formats.h"
#include "plugin/import/formats/strict_json.h"
#include "plugin/import/io/lines.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"

namespace biwalk::import {
namespace {

using Json = nlohmann::json;

Json parse_object(std::string_view line) {
  // The parser would take a NUL for the end of the line.
  const bool has_nul = line.find('\0') != std::string_view::npos;
  Json value = Json::parse(has_nul ? "" : line, nullptr, false);
  if (value.is_discarded() && !has_nul) {
    const std::unique_ptr<Stream> text = open_memory(line);
    value = Json::parse(StrictJson(*text).peek(2 * line.size()), nullptr, false);
  }
  if (value.is_discarded()) throw BadRow("the line is not valid JSON: " + cite(line));
  if (!value.is_object()) throw BadRow("the line is not a JSON object: " + cite(line));
  return value;
}

std::string name_of(const Json& value, std::string_view key) {
  if (value.is_string()) return value.get<std::string>();
  if (value.is_number_integer()) return value.dump();
  throw BadRow(cite(key) + " must be a string or a 64-bit integer, not " +
               (value.is_number() ? value.dump() : value.type_name()));
}

class JsonLinesReader {
 public:
  explicit JsonLinesReader(Reading& reading) : reading_(reading), attributes_(reading) {}

  void add_row(std::string_view line) {
    const Json object = parse_object(line);
    if (ends_.source.empty()) choose_keys(object);
    for (const std::string* key : {&ends_.source, &ends_.target}) {
      if (!object.contains(*key)) throw BadRow("the object has no " + cite(*key));
    }
    attributes_.clear();
    for (const auto& [key, value] : object.get_ref<const Json::object_t&>()) {
      if (key == ends_.source || key == ends_.target || !attributes_.wants(key)) continue;
      if (value.is_null() && is_chosen(key, reading_.options().type, names_type)) continue;
      const bool is_number = value.is_number();
      attributes_.set(key, is_number || value.is_null() ? value.dump() : name_of(value, key),
                      is_number);
    }
    attributes_.add_edge(name_of(object[ends_.source], ends_.source),
                         name_of(object[ends_.target], ends_.target), Directedness::kUnstated);
  }

  void finish() {
    if (ends_.source.empty()) throw Refusal("the file holds no edges");
    attributes_.finish();
  }

 private:
  void choose_keys(const Json& object) {
    std::vector<std::string> keys;
    for (const auto& entry : object.get_ref<const Json::object_t&>()) keys.push_back(entry.first);
    ends_ = choose_end_keys(keys, reading_);
  }

  Reading& reading_;
  EdgeAttributes attributes_;
  EndKeys ends_;
};

// A whole document has been recognised before this is asked.
bool is_json_lines(const Head& head) {
  return opens_with(head.body, "{", {"\""});
}

void read_json_lines(Stream& text, Reading& reading) {
  reading.report().format = "JSON Lines";
  JsonLinesReader reader(reading);
  Lines lines(text);
  while (lines.next()) {
    if (lines.number() <= reading.options().skip_lines || trim(lines.text()).empty()) continue;
    if (lines.text().starts_with('#')) {
      ++reading.report().comments;
      continue;
    }
    at_line(lines.number(), reading, [&] { reader.add_row(require_utf8(lines.text())); });
  }
  reader.finish();
}

}  // namespace

extern const Format kJsonLines = {"jsonl", "json jsonl ndjson",
                                  Format::kEnds | Format::kLines | Format::kAttributes,
                                  is_json_lines, read_json_lines};

}  // namespace biwalk::import
