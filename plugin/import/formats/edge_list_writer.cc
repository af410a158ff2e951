#include "plugin/import/formats/edge_list_writer.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "plugin/import/formats/delimited/preamble.h"
#include "plugin/import/formats/formula_guard.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

bool needs_quotes(std::string_view text) {
  const auto is_special = [](char c) {
    return c == ',' || c == '"' || c == ';' || c == '|' || static_cast<unsigned char>(c) < ' ';
  };
  return std::any_of(text.begin(), text.end(), is_special) || trim(text) != text ||
         text.starts_with('#') || text.starts_with('%') || text.starts_with(kByteOrderMark);
}

}  // namespace

EdgeListWriter::EdgeListWriter(EdgeListStyle style, WriteBytes write)
    : style_(style), write_(std::move(write)) {
  if (style.byte_order_mark) buffer_ += kByteOrderMark;
  buffer_.append(kExportMark).append(style.directed ? " directed" : " undirected");
  if (style.guarded) buffer_.append(" ").append(kGuardedWords);
  buffer_ += style.typed ? "\nsource,target,weight,type\n" : "\nsource,target,weight\n";
}

void EdgeListWriter::add_edge(std::string_view source, std::string_view target, double weight,
                              std::string_view type) {
  add_cell(source);
  buffer_ += ',';
  add_cell(target);
  buffer_ += ',';
  std::array<char, 32> digits = {};
  buffer_.append(digits.data(), std::to_chars(digits.begin(), digits.end(), weight).ptr);
  if (style_.typed) {
    buffer_ += ',';
    add_cell(type);
  }
  buffer_ += '\n';
  if (buffer_.size() >= kBlockBytes) flush();
}

void EdgeListWriter::flush() {
  write_(buffer_);
  buffer_.clear();
}

void EdgeListWriter::add_cell(std::string_view text) {
  const std::string guarded = style_.guarded ? with_guards(text) : "";
  if (style_.guarded) text = guarded;
  if (!needs_quotes(text)) {
    buffer_ += text;
    return;
  }
  buffer_ += '"';
  for (const char c : text) buffer_.append(c == '"' ? 2 : 1, c);
  buffer_ += '"';
}

}  // namespace biwalk::import
