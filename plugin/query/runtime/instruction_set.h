// Vector instructions, chosen at run time. A kernel is plain C++ over whole lanes, compiled once
// for each instruction set. Lanes never mix and nothing is fused, so every set gives the same bits.
#pragma once

#include <atomic>

namespace biwalk::query {

enum class InstructionSet { kPortable, kAvx2, kAvx512 };

inline InstructionSet widest_instruction_set() {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq")) {
    return InstructionSet::kAvx512;
  }
  if (__builtin_cpu_supports("avx2")) return InstructionSet::kAvx2;
#endif
  return InstructionSet::kPortable;
}

// Tests lower it, to hold each version to the portable one.
inline std::atomic<InstructionSet> instruction_set = widest_instruction_set();

#ifdef __x86_64__
template <class Kernel>
[[gnu::target("avx512vl,avx512dq"), gnu::flatten]] void run_with_avx512(const Kernel& kernel) {
  kernel();
}
template <class Kernel>
[[gnu::target("avx2"), gnu::flatten]] void run_with_avx2(const Kernel& kernel) {
  kernel();
}
#endif

template <class Kernel>
void vectorized(const Kernel& kernel) {
#ifdef __x86_64__
  const InstructionSet widest = instruction_set.load(std::memory_order_relaxed);
  if (widest == InstructionSet::kAvx512) return run_with_avx512(kernel);
  if (widest == InstructionSet::kAvx2) return run_with_avx2(kernel);
#endif
  kernel();
}

}  // namespace biwalk::query
