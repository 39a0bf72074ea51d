#pragma once

#include <exception>
#include <stdexcept>
#include <string>

namespace firesteel {

// The caller passed something that would make the job read out of bounds or never end.
class InvalidInput : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

// A GPU failed, or ran out of memory.
class DeviceFailure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Cancelled : public std::exception {
 public:
  const char* what() const noexcept override { return "the job was cancelled"; }
};

inline void require(bool condition, const char* message) {
  if (!condition) throw InvalidInput(message);
}

}  // namespace firesteel
