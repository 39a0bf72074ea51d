#pragma once

#include "text/kernels/skip_gram.h"

namespace firesteel {
namespace {

// The kernels as compiled for the including file; see trees/kernels/kernel_table.h.
constexpr TextKernels kCompiledKernels{.learn = learn};

}  // namespace
}  // namespace firesteel
