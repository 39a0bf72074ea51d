#include "algebra/kernels/kernels.h"

#include "core/instruction_set.h"

namespace firesteel {
namespace {

const AlgebraBuild& buildFor([[maybe_unused]] InstructionSet set) {
#ifdef __x86_64__
  if (set == InstructionSet::kAvx512) return kAvx512Algebra;
  if (set == InstructionSet::kAvx2) return kAvx2Algebra;
#endif
  return kBaselineAlgebra;
}

}  // namespace

template <>
const AlgebraKernels<float>& algebraKernelsFor<float>(InstructionSet set) {
  return buildFor(set).floats;
}

template <>
const AlgebraKernels<double>& algebraKernelsFor<double>(InstructionSet set) {
  return buildFor(set).doubles;
}

}  // namespace firesteel
