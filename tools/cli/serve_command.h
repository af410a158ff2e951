// What `serve` and `follow` have in common.
#pragma once

#include <vector>

#include "tools/cli/arguments.h"
#include "tools/server/serve.h"

namespace biwalk::cli {

std::vector<Flag> server_flags();
server::Options server_options(const Arguments& arguments);

}  // namespace biwalk::cli
