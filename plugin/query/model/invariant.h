// Checks of the invariants that files state at their top. Only the builds for the sanitizers make
// them: any other lives in someone else's process, and must not abort it.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <source_location>

namespace biwalk::query {

#ifdef BIWALK_CHECK_INVARIANTS
inline constexpr bool kCheckInvariants = true;
#else
inline constexpr bool kCheckInvariants = false;
#endif

inline void invariant(bool holds, std::source_location where = std::source_location::current()) {
  if (!kCheckInvariants || holds) return;
  std::fprintf(stderr, "%s:%u: an invariant is broken\n", where.file_name(), where.line());
  std::abort();
}

}  // namespace biwalk::query
