// XML through expat, which fetches nothing unless it is given a handler for external entities, and
// it is given none.
#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <string_view>

#include "plugin/import/io/encoding.h"

struct XML_ParserStruct;

namespace biwalk::import {

struct XmlAttributes {
  // Empty if there is none.
  std::string_view operator[](std::string_view name) const {
    for (const char** pair = pairs; *pair != nullptr; pair += 2) {
      if (name == pair[0]) return pair[1];
    }
    return "";
  }

  const char** pairs;
};

// Tells a subclass each element as it comes. Throws Refusal.
class XmlReader {
 public:
  XmlReader();
  XmlReader(const XmlReader&) = delete;
  XmlReader& operator=(const XmlReader&) = delete;
  virtual ~XmlReader() = default;

 protected:
  // What is cut here is far too long for a name, a type or a weight in any case.
  static constexpr size_t kMostValueBytes = size_t{64} << 10;

  void parse(Stream& text);
  uint64_t line() const;

 private:
  struct Callbacks;

  // `tag` is without its namespace.
  virtual void open(std::string_view tag, XmlAttributes attributes) = 0;
  virtual void add_text(std::string_view text) = 0;
  virtual void close() = 0;

  void parse_block(std::string_view block, bool last);

  std::unique_ptr<XML_ParserStruct, void (*)(XML_ParserStruct*)> parser_;
  std::exception_ptr failure_;
  size_t unparsed_ = 0;  // bytes given to expat since it last reported something
  size_t depth_ = 0;
  bool has_doctype_ = false;
};

}  // namespace biwalk::import
