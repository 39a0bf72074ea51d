#include "text/kernels/kernel_table.h"

const firesteel::TextKernels firesteel::kAvx512TextKernels = kCompiledKernels;
