#pragma once

#include "biwalk/request.h"
#include "tools/cli/commands.h"

namespace biwalk::cli {

// Prints a ranking for each name in --from-file or --to-file, a batch at a time, so that memory
// does not grow with the file. Returns whether they all converged.
bool print_rankings_of_file(const storage::Snapshot& snapshot, TopRequest request,
                            const query::Resources& resources, const Arguments& arguments);

// The same for a request with several rankings, a page at a time.
bool print_pages(const storage::Snapshot& snapshot, TopRequest request,
                 const query::Resources& resources, const Arguments& arguments);

}  // namespace biwalk::cli
