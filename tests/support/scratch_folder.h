#pragma once

#include "tools/bench/scratch_folder.h"

namespace biwalk::tests {

using ScratchFolder = bench::ScratchFolder;

}  // namespace biwalk::tests
