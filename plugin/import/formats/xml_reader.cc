#include "plugin/import/formats/xml_reader.h"

#include <expat.h>

#include <new>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {

struct XmlReader::Callbacks {
  // No exception may pass through expat, which is C.
  template <auto callback, typename... Arguments>
  static void guarded(void* data, Arguments... arguments) {
    auto& reader = *static_cast<XmlReader*>(data);
    if (reader.failure_) return;
    reader.unparsed_ = 0;
    try {
      callback(reader, arguments...);
    } catch (...) {
      reader.failure_ = std::current_exception();
      XML_StopParser(reader.parser_.get(), XML_FALSE);
    }
  }

  static void open(XmlReader& reader, const XML_Char* name, const XML_Char** attributes) {
    constexpr size_t kMostDepth = 200;
    if (reader.has_doctype_) require_known_entities(reader);
    if (reader.depth_++ == kMostDepth) throw Refusal("the XML is nested too deeply", reader.line());
    const std::string_view tag = name;
    reader.open(tag.substr(tag.find(':') + 1), {attributes});
  }

  static void close(XmlReader& reader, const XML_Char* /*name*/) {
    --reader.depth_;
    reader.close();
  }

  static void add_text(XmlReader& reader, const XML_Char* text, int size) {
    reader.add_text({text, static_cast<size_t>(size)});
  }

  static void declare_entity(XmlReader& reader, const XML_Char* name, int /*is_parameter*/,
                             const XML_Char* /*value*/, int /*size*/, const XML_Char* /*base*/,
                             const XML_Char* /*system_id*/, const XML_Char* /*public_id*/,
                             const XML_Char* /*notation*/) {
    skip_entity(reader, name, 0);
  }

  static void skip_entity(XmlReader& reader, const XML_Char* name, int /*is_parameter*/) {
    throw Refusal("the entity " + cite(name) + " is not resolved, for safety; write out its text",
                  reader.line());
  }

  static void open_doctype(XmlReader& reader, const XML_Char* /*name*/,
                           const XML_Char* /*system_id*/, const XML_Char* /*public_id*/,
                           int /*has_subset*/) {
    reader.has_doctype_ = true;
  }

  // Under a DTD that it has not read, expat drops unknown entities from attributes without a word.
  static void require_known_entities(XmlReader& reader) {
    int offset = 0;
    int size = 0;
    const char* input = XML_GetInputContext(reader.parser_.get(), &offset, &size);
    if (input == nullptr) return;
    std::string_view tag(input + offset,
                         static_cast<size_t>(XML_GetCurrentByteCount(reader.parser_.get())));
    while (contains(tag, "&")) {
      tag.remove_prefix(tag.find('&') + 1);
      const std::string name(tag.substr(0, tag.find(';')));
      if (!name.starts_with('#') && !is_one_of(name, {"amp", "lt", "gt", "quot", "apos"})) {
        skip_entity(reader, name.c_str(), 0);
      }
    }
  }
};

XmlReader::XmlReader() : parser_(XML_ParserCreate("UTF-8"), XML_ParserFree) {
  if (!parser_) throw std::bad_alloc();
  XML_SetUserData(parser_.get(), this);
  XML_SetElementHandler(parser_.get(), Callbacks::guarded<Callbacks::open>,
                        Callbacks::guarded<Callbacks::close>);
  XML_SetCharacterDataHandler(parser_.get(), Callbacks::guarded<Callbacks::add_text>);
  XML_SetEntityDeclHandler(parser_.get(), Callbacks::guarded<Callbacks::declare_entity>);
  XML_SetSkippedEntityHandler(parser_.get(), Callbacks::guarded<Callbacks::skip_entity>);
  XML_SetStartDoctypeDeclHandler(parser_.get(), Callbacks::guarded<Callbacks::open_doctype>);
}

void XmlReader::parse(Stream& text) {
  for (bool last = false; !last;) {
    const std::string_view block = text.peek(kBlockBytes);
    last = block.size() < kBlockBytes;
    parse_block(block, last);
    text.consume(block.size());
  }
}

uint64_t XmlReader::line() const {
  return XML_GetCurrentLineNumber(parser_.get());
}

void XmlReader::parse_block(std::string_view block, bool last) {
  constexpr size_t kMostTokenBytes = size_t{2} << 20;
  const uint64_t first_line = line();
  unparsed_ += block.size();
  const auto status = XML_Parse(parser_.get(), block.data(), static_cast<int>(block.size()), last);
  if (failure_) std::rethrow_exception(failure_);
  if (unparsed_ > kMostTokenBytes) {
    throw Refusal("a tag or comment is longer than 2 MiB", line(), ErrorCode::kTooLarge);
  }
  if (status == XML_STATUS_OK) return;
  const XML_Error code = XML_GetErrorCode(parser_.get());
  if (code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN) {
    throw Refusal("the XML is truncated", line());
  }
  // A block may begin or end inside a character, so only whole lines are looked at.
  const size_t start = first_line == 1 ? 0 : block.find('\n') + 1;
  const size_t end = last ? block.size() : block.rfind('\n') + 1;
  if (code == XML_ERROR_INVALID_TOKEN)
    require_utf8(block.substr(start, end - start), first_line + (start > 0 ? 1 : 0));
  throw Refusal(
      std::string("bad XML: ") + XML_ErrorString(code) +
          (code == XML_ERROR_INVALID_TOKEN ? "; if it is not UTF-8, pass --encoding" : ""),
      line());
}

}  // namespace biwalk::import
