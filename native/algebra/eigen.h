#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/job_context.h"

namespace firesteel {

// As many pairs as the matrix's rank, the largest first.
struct Eigenpairs {
  std::vector<double> values;
  // Unit vectors, one after another.
  std::vector<double> vectors;
  // The least share of its own diagonal that a column kept once those before it were taken out. It
  // is near 1 for columns that are nearly independent, however they are scaled.
  double independence = 1;
};

// For a symmetric matrix with no negative eigenvalue, of which only the upper triangle is read. A
// column that keeps less than `tolerance` of its diagonal counts as dependent.
//
// The matrix is factored by Cholesky's method with pivoting, and the factor's SVD is found by
// one-sided Jacobi rotations (Veselic and Hari, 1989). Unlike the usual tridiagonal method, this
// gives each value to its own relative precision when columns differ in scale by many orders.
Eigenpairs decompose(const JobContext& job, std::span<const double> matrix, size_t size,
                     double tolerance);

}  // namespace firesteel
