#include "linear/kernels/kernel_table.h"

const firesteel::LinearKernels firesteel::kBaselineLinearKernels = kCompiledKernels;
