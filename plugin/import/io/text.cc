#include "plugin/import/io/text.h"

#include <algorithm>

namespace biwalk::import {
namespace {

// 0 for an unknown one.
uint32_t entity_code(std::string_view name) {
  if (name.starts_with("#x")) return parse_as<uint32_t>(name.substr(2), 16).value_or(0);
  if (name.starts_with('#')) return parse_as<uint32_t>(name.substr(1)).value_or(0);
  for (const auto& [entity, character] :
       {std::pair("amp", '&'), {"quot", '"'}, {"apos", '\''}, {"lt", '<'}, {"gt", '>'}}) {
    if (name == entity) return static_cast<uint32_t>(character);
  }
  std::string_view latin1 =
      "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg "
      "plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest "
      "Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute "
      "Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml "
      "Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc "
      "euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash "
      "ugrave uacute ucirc uuml yacute thorn yuml";
  for (uint32_t code = 0xA0; !latin1.empty(); ++code) {
    if (take_word(latin1) == name) return code;
  }
  return 0;
}

}  // namespace

bool is_digits(std::string_view text) {
  return !text.empty() && std::all_of(text.begin(), text.end(), is_digit);
}

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices) {
  return std::find(choices.begin(), choices.end(), text) != choices.end();
}

bool has_word(std::string_view words, std::string_view word) {
  while (!words.empty()) {
    if (take_word(words) == word) return true;
  }
  return false;
}

bool starts_with_any(std::string_view text, std::initializer_list<std::string_view> starts) {
  return std::ranges::any_of(starts, [&](auto start) { return text.starts_with(start); });
}

bool opens_with(std::string_view text, std::string_view first,
                std::initializer_list<std::string_view> seconds) {
  return text.starts_with(first) && starts_with_any(trim(text.substr(first.size())), seconds);
}

std::string_view trim(std::string_view text) {
  const auto is_space = [](char c) { return is_blank(c) || c == '\n' || c == '\r'; };
  while (!text.empty()) {
    if (is_space(text.front())) {
      text.remove_prefix(1);
    } else if (is_space(text.back())) {
      text.remove_suffix(1);
    } else if (text.starts_with(kNoBreakSpace)) {
      text.remove_prefix(kNoBreakSpace.size());
    } else if (text.ends_with(kNoBreakSpace)) {
      text.remove_suffix(kNoBreakSpace.size());
    } else {
      break;
    }
  }
  return text;
}

std::string_view take_word(std::string_view& text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  size_t size = 0;
  while (size < text.size() && !is_blank(text[size])) ++size;
  const std::string_view word = text.substr(0, size);
  text.remove_prefix(size);
  return word;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<size_t>(text.size(), 1));
  return line;
}

bool append_utf8(std::string& text, uint32_t code) {
  if (code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return false;
  const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(more == 0 ? code : (0xFF80U >> more) | code >> 6 * more);
  for (unsigned i = more; i-- > 0;) text += static_cast<char>(0x80 | ((code >> 6 * i) & 0x3F));
  return true;
}

std::string decode_entities(std::string_view text) {
  std::string decoded;
  while (!text.empty()) {
    const size_t end = text.front() == '&' ? text.substr(0, 12).find(';') : std::string_view::npos;
    const uint32_t code = end == std::string_view::npos ? 0 : entity_code(text.substr(1, end - 1));
    const bool known = code != 0 && append_utf8(decoded, code);
    if (!known) decoded += text.front();
    text.remove_prefix(known ? end + 1 : 1);
  }
  return decoded;
}

std::string ending_of(std::string_view file_name) {
  std::string name = lower_case(file_name.substr(file_name.rfind('/') + 1));
  if (name.ends_with(".gz")) name.resize(name.size() - 3);
  return contains(name, ".") ? name.substr(name.rfind('.') + 1) : "";
}

std::string join(std::span<const std::string> parts) {
  constexpr size_t kMostShown = 12;
  std::string list;
  for (size_t i = 0; i < parts.size(); ++i) {
    if (i == kMostShown) return list + " and " + std::to_string(parts.size() - i) + " more";
    if (i > 0) list += ", ";
    list += parts[i];
  }
  return list;
}

std::string count_of(uint64_t count, std::string_view noun) {
  return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

}  // namespace biwalk::import
