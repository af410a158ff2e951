#include "plugin/sqlite/table_settings.h"

#include <string_view>

#include "biwalk/error.h"
#include "storage/text.h"

namespace biwalk::sqlite {
namespace {

constexpr unsigned kMaxCacheMb = 1U << 24;
constexpr unsigned kMaxThreads = 256;

// SQLite hands arguments over as they were typed.
std::string unquote(std::string_view text) {
  const char quote = text.empty() ? ' ' : text.front();
  if (text.size() < 2 || (quote != '\'' && quote != '"') || text.back() != quote) {
    return std::string(text);
  }
  std::string plain;
  for (size_t i = 1; i + 1 < text.size(); ++i) {
    plain += text[i];
    if (text[i] == quote) ++i;
  }
  return plain;
}

// The number in `name=number`, if that is what `option` is.
std::optional<unsigned> number_for(std::string_view option, const std::string& name,
                                   unsigned most) {
  if (!option.starts_with(name + '=')) return std::nullopt;
  option.remove_prefix(name.size() + 1);
  const unsigned number = parse_as<unsigned>(option).value_or(0);
  if (number < 1 || number > most) {
    throw Error(ErrorCode::kBadRequest,
                name + " must be a whole number from 1 to " + std::to_string(most));
  }
  return number;
}

void read_option(const char* argument, TableSettings& settings) {
  std::string option = lower_case(unquote(argument));
  std::erase_if(option, [](char letter) { return letter <= ' ' && letter > 0; });
  if (option == "directed" || option == "undirected") {
    settings.directed = option == "directed";
  } else if (option == "read_only") {
    settings.open.read_only = true;
  } else if (option == "preload") {
    settings.open.preload = true;
  } else if (const auto megabytes = number_for(option, "cache_mb", kMaxCacheMb)) {
    settings.open.cache_bytes = uint64_t{*megabytes} << 20;
  } else if (const auto threads = number_for(option, "threads", kMaxThreads)) {
    settings.threads = *threads;
  } else {
    throw Error(ErrorCode::kBadRequest,
                "unknown option " + std::string(argument) +
                    "; use directed, undirected, read_only, preload, cache_mb=N or threads=N");
  }
}

}  // namespace

TableSettings read_table_settings(std::span<const char* const> arguments) {
  TableSettings settings;
  if (!arguments.empty()) settings.path = unquote(arguments.front());
  if (settings.path.empty()) {
    throw Error(ErrorCode::kBadRequest, "name the store's folder, as in biwalk('graph.biwalk')");
  }
  for (const char* argument : arguments.subspan(1)) read_option(argument, settings);
  return settings;
}

}  // namespace biwalk::sqlite
