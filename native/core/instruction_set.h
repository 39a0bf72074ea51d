#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace firesteel {

enum class InstructionSet : uint8_t { kBaseline, kAvx2, kAvx512 };

// What this processor can run, slowest first.
std::vector<InstructionSet> supportedInstructionSets();

std::string_view nameOf(InstructionSet set);

// Throws InvalidInput unless this processor supports the set.
InstructionSet instructionSetNamed(std::string_view name);

}  // namespace firesteel
