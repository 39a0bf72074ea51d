#include "text/kernels/kernel_table.h"

const firesteel::TextKernels firesteel::kAvx2TextKernels = kCompiledKernels;
