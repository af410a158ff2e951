#include "plugin/postgres/follower/transcoder.h"

namespace biwalk::postgres {

Transcoder::Transcoder(Connection& sql)
    : sql_(sql),
      encoding_(pg_char_to_encoding(sql.server_encoding().c_str())),
      is_needed_(sql.server_encoding() != "UTF8" && sql.server_encoding() != "SQL_ASCII") {}

std::string_view Transcoder::to_utf8(std::string_view text, std::string& room) {
  if (!is_needed_) return text;
  room.clear();
  while (!text.empty()) {
    // In every encoding that a server can have, the first byte tells a character's length.
    const std::string_view character =
        text.substr(0, static_cast<size_t>(PQmblen(text.data(), encoding_)));
    const bool is_ascii = static_cast<unsigned char>(character[0]) < 0x80;
    room += is_ascii ? character : convert(character);
    text.remove_prefix(character.size());
  }
  return room;
}

const std::string& Transcoder::convert(std::string_view character) {
  if (const auto found = known_.find(character); found != known_.end()) return found->second;
  std::string hex;
  for (const char byte : character) {
    for (const int shift : {4, 0}) hex += "0123456789abcdef"[byte >> shift & 15];
  }
  std::string converted = "\xFF";
  try {
    converted =
        sql_.row("SELECT convert_from(decode('" + hex + "', 'hex'), getdatabaseencoding())")[0];
  } catch (const ServerError& error) {
    if (!error.sqlstate.starts_with("22")) throw;  // the class of errors in data
  }
  return known_.emplace(character, converted).first->second;
}

}  // namespace biwalk::postgres
