#pragma once

// Marks a function that CUDA kernels call too, so that host and device share one formula.
#ifdef __CUDACC__
#define FIRESTEEL_PORTABLE __host__ __device__ inline
#else
#define FIRESTEEL_PORTABLE inline
#endif
