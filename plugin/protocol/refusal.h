// Building the errors that refuse a request.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "biwalk/error.h"
#include "storage/text.h"

namespace biwalk::protocol {

[[noreturn]] void refuse(const std::string& message);  // as `bad_request`
// "<what> is over the limit of <limit>; <advice>", as `too_large`.
[[noreturn]] void refuse_size(const std::string& what, uint64_t limit, std::string_view advice);

// "a, b or c", with `last` as the word before the last.
std::string list_text(std::span<const std::string_view> words, std::string_view last);
// "did you mean 'x'?" if one of `known` is close to `word`; else a list of them.
std::string suggestion(std::string_view word, std::span<const std::string_view> known);

// Runs `action`, and begins the message of any Error with `place()`.
template <class Place, class Action>
auto locate_errors(const Place& place, const Action& action) {
  try {
    return action();
  } catch (const Error& error) {
    throw Error(error.code(), place() + ": " + error.what());
  }
}

// The exception being handled, as the protocol reports it. Call it only in a catch block.
Error current_error();

}  // namespace biwalk::protocol
