#pragma once

#include "linear/kernels/kernels.h"

namespace firesteel {

// What a binomial likelihood needs to know of the probability p that a link gives a score. All of
// it keeps its precision far into the tails, where p itself would round to 0 or 1.
struct Chance {
  // log p and log(1 - p).
  double logSuccess;
  double logFailure;
  // The slopes of log p and of -log(1 - p).
  double rise;
  double fall;
  // The second derivative of p, divided by the first.
  double bend;
};

Chance logitChance(const LinearKernels& kernels, double score);
Chance probitChance(const LinearKernels& kernels, double score);
Chance cloglogChance(const LinearKernels& kernels, double score);

}  // namespace firesteel
