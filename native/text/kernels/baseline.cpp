#include "text/kernels/kernel_table.h"

const firesteel::TextKernels firesteel::kBaselineTextKernels = kCompiledKernels;
