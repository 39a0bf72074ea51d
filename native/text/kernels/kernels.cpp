#include "text/kernels/kernels.h"

#include "core/instruction_set.h"

namespace firesteel {

const TextKernels& textKernelsFor([[maybe_unused]] InstructionSet set) {
#ifdef __x86_64__
  if (set == InstructionSet::kAvx512) return kAvx512TextKernels;
  if (set == InstructionSet::kAvx2) return kAvx2TextKernels;
#endif
  return kBaselineTextKernels;
}

}  // namespace firesteel
