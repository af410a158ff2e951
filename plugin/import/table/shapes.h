// Text that splits into rows and cells, but whose rows are no edges. Each function throws a Refusal
// that says what the file is.
#pragma once

#include <string_view>

#include "plugin/import/formats/preamble.h"
#include "plugin/import/table/evidence.h"

namespace biwalk::import {

// DIMACS, METIS, LGL and the like, by the lines below the preamble. `whole` says there are no more.
void refuse_line_formats(std::string_view head, bool whole, const Preamble& preamble,
                         std::string_view file);

// An edge index, in which each column is an edge. It goes by all rows, since none is a header.
void refuse_edge_index(SampleRows rows);

// Matrices, adjacency lists, printouts and names that were split at their spaces, by the rows below
// any header. The data begins in column `first`.
void refuse_other_shapes(const Evidence& body, std::span<const std::string> header, size_t first,
                         const Dialect& dialect);

}  // namespace biwalk::import
