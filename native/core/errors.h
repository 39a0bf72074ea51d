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

class Cancelled : public std::exception {
 public:
  const char* what() const noexcept override { return "the job was cancelled"; }
};

inline void require(bool condition, const char* message) {
  if (!condition) throw InvalidInput(message);
}

}  // namespace firesteel
