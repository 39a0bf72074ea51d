#pragma once

namespace firesteel {

// Squares and sums of larger values could overflow.
constexpr double kLargestValue = 1e100;

}  // namespace firesteel
