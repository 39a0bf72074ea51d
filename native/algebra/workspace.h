#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "algebra/steps.h"
#include "core/job_context.h"

namespace firesteel {

// Matrices that last from one job to the next, and the steps that work on them.
class Workspace {
 public:
  virtual ~Workspace() = default;

  // Runs all the steps for each batch of the rows in turn. Returns what they measure, in their
  // order and summed over the batches. Progress is counted in rows.
  virtual std::vector<double> run(const JobContext& job, const LearningTable& table,
                                  std::span<const Step> steps, const RowList& rows,
                                  size_t batchRows) = 0;
};

std::unique_ptr<Workspace> makeWorkspace(bool doubles);

}  // namespace firesteel
