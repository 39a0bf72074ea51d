#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "algebra/dense_matrix.h"
#include "core/instruction_set.h"
#include "test/check.h"

namespace firesteel {
namespace {

// Checks each kernel against its plain twin, and keeps all that they gave.
template <typename Real>
class Exercise {
 public:
  explicit Exercise(InstructionSet set) : kernels_(algebraKernelsFor<Real>(set)) {
    for (const size_t rows : {1, 7, 131}) {
      for (const size_t depth : {1, 19, 300}) {
        for (const size_t width : {3, 40, 150}) products(rows, depth, width);
      }
    }
    for (const size_t width : {16, 48, 400}) elementwise(width);
  }

  std::vector<double> results;

 private:
  using Matrix = DenseMatrix<Real>;

  Matrix drawn(size_t rows, size_t columns, double spread = 1) {
    Matrix matrix(rows, columns);
    std::uniform_real_distribution<double> uniform(-spread, spread);
    for (size_t row = 0; row < rows; ++row) {
      for (size_t at = 0; at < columns; ++at)
        matrix.row(row)[at] = static_cast<Real>(uniform(engine_));
    }
    return matrix;
  }

  void expect(double actual, double expected, double roundings) {
    CHECK(std::abs(actual - expected) <= roundings * std::numeric_limits<Real>::epsilon());
    results.push_back(actual);
  }

  void products(size_t rows, size_t depth, size_t width) {
    Matrix left = drawn(rows, depth);
    const Matrix right = drawn(depth, width);
    const Matrix start = drawn(1, width);
    std::vector<size_t> starts{0};
    std::vector<Entry<Real>> entries;
    for (size_t row = 0; row < rows; ++row) {
      for (uint32_t slot = 0; slot < depth; ++slot) {
        Real& value = left.row(row)[slot];
        if (value < 0.2) value = 0;
        if (value != 0) entries.push_back({slot, value});
      }
      starts.push_back(entries.size());
    }
    const SparseRows<Real> sparseLeft{starts.data(), entries.data()};
    Matrix dense(rows, width), sparse(rows, width), back(depth, width), scattered(depth, width);
    const size_t pitch = right.pitch();
    kernels_.multiply(left.strided(), right.rows(), {start.row(0), 0}, dense.writable(), rows,
                      depth, pitch);
    kernels_.multiplySparse(sparseLeft, right.rows(), {start.row(0), 0}, sparse.writable(), rows,
                            pitch);
    kernels_.multiply(left.transposed(), dense.rows(), {}, back.writable(), depth, rows, pitch);
    kernels_.scatterSparse(sparseLeft, dense.rows(), scattered.writable(), rows, pitch);
    for (size_t column = 0; column < width; ++column) {
      for (size_t row = 0; row < rows; ++row) {
        double sum = start.row(0)[column];
        for (size_t at = 0; at < depth; ++at)
          sum += double{left.row(row)[at]} * right.row(at)[column];
        for (const Matrix* found : {&dense, &sparse}) expect(found->row(row)[column], sum, 100);
      }
      for (size_t at = 0; at < depth; ++at) {
        double sum = 0;
        for (size_t row = 0; row < rows; ++row)
          sum += double{left.row(row)[at]} * dense.row(row)[column];
        for (const Matrix* found : {&back, &scattered}) expect(found->row(at)[column], sum, 2000);
      }
    }
  }

  void elementwise(size_t width) {
    const Matrix given = drawn(4, width);
    const auto copy = [&](size_t row) {
      return std::vector<Real>(given.row(row), given.row(row) + width);
    };
    const Matrix wide = drawn(1, width, 90);
    std::vector<Real> sigmoid(wide.row(0), wide.row(0) + width), tanh = copy(0), relu = copy(0);
    kernels_.activate(Activation::kSigmoid, sigmoid.data(), width);
    kernels_.activate(Activation::kTanh, tanh.data(), width);
    kernels_.activate(Activation::kRelu, relu.data(), width);
    std::vector<Real> slopes = copy(0), mixed(width), one = copy(0), other = copy(1);
    kernels_.differentiate(Activation::kTanh, slopes.data(), given.row(1), width);
    const std::vector<const Real*> sources{given.row(0), given.row(1)};
    kernels_.combine(sources.data(), given.row(2), 2, mixed.data(), width);
    kernels_.rotate(one.data(), other.data(), 0.75, 0.5, width);
    std::vector<Real> weights = copy(0), gradient = copy(1), first = copy(2), second(width, 1);
    kernels_.adam({0.5, 0.75, 0.5, 0.25, 2}, weights.data(), gradient.data(), first.data(),
                  second.data(), width);
    double product = 0;
    for (size_t at = 0; at < width; ++at) {
      const double left = given.row(0)[at];
      const double right = given.row(1)[at];
      product += left * right;
      expect(sigmoid[at], 1 / (1 + std::exp(-double{wide.row(0)[at]})), 4);
      expect(tanh[at], std::tanh(left), 4);
      expect(relu[at], std::max(left, 0.0), 0);
      expect(slopes[at], right * (1 - left * left), 4);
      expect(mixed[at], given.row(2)[0] * left + given.row(2)[1] * right, 4);
      expect(one[at], 0.75 * left - 0.5 * right, 4);
      expect(other[at], 0.5 * left + 0.75 * right, 4);
      const double slope = right + 2 * left;
      const double moment = 0.75 * given.row(2)[at] + 0.25 * slope;
      expect(weights[at], left - 0.5 * moment / (std::sqrt(0.5 + 0.5 * slope * slope) + 0.25), 4);
      expect(gradient[at], 0, 0);
    }
    expect(kernels_.dot(given.row(0), given.row(1), width), product, 100);
  }

  const AlgebraKernels<Real>& kernels_;
  // NOLINTNEXTLINE(bugprone-random-generator-seed)
  std::mt19937 engine_{1};
};

}  // namespace

void testAlgebraKernels(InstructionSet set) {
  CHECK(Exercise<float>(set).results == Exercise<float>(InstructionSet::kBaseline).results);
  CHECK(Exercise<double>(set).results == Exercise<double>(InstructionSet::kBaseline).results);
}

}  // namespace firesteel
