#include "linear/kernels/kernels.h"

#include "core/instruction_set.h"

namespace firesteel {

const LinearKernels& linearKernelsFor([[maybe_unused]] InstructionSet set) {
#ifdef __x86_64__
  if (set == InstructionSet::kAvx512) return kAvx512LinearKernels;
  if (set == InstructionSet::kAvx2) return kAvx2LinearKernels;
#endif
  return kBaselineLinearKernels;
}

}  // namespace firesteel
