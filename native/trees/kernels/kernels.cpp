#include "trees/kernels/kernels.h"

#include "core/instruction_set.h"

namespace firesteel {

const Kernels& kernelsFor([[maybe_unused]] InstructionSet set) {
#ifdef __x86_64__
  if (set == InstructionSet::kAvx512) return kAvx512Kernels;
  if (set == InstructionSet::kAvx2) return kAvx2Kernels;
#endif
  return kBaselineKernels;
}

}  // namespace firesteel
