#include "trees/kernels/kernel_table.h"

const firesteel::Kernels firesteel::kAvx512Kernels = kCompiledKernels;
