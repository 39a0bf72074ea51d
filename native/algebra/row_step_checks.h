#pragma once

#include "algebra/steps.h"

namespace firesteel {

// These throw InvalidInput unless every length and shape agrees.
void check(const LearningTable& table);
void check(const LearningTable& table, const SweepStep& sweep);

}  // namespace firesteel
