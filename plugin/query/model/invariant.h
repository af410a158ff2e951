// Checks of the invariants that files state at their top. Only the builds for the sanitizers make
// them: any other lives in someone else's process, and must not abort it.
#pragma once

#include <cstdio>
#include <cstdlib>

namespace biwalk::query {

#ifdef BIWALK_CHECK_INVARIANTS
inline constexpr bool kCheckInvariants = true;
#else
inline constexpr bool kCheckInvariants = false;
#endif

inline void invariant(bool holds, const char* file = __builtin_FILE(),
                      int line = __builtin_LINE()) {
  if (!kCheckInvariants || holds) return;
  std::fprintf(stderr, "%s:%d: an invariant is broken\n", file, line);
  std::abort();
}

}  // namespace biwalk::query
