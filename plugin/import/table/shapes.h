// Tables whose rows are no edges. Each function throws a Refusal that says what the table is.
#pragma once

#include <string>

#include "plugin/import/table/column_names.h"
#include "plugin/import/table/evidence.h"

namespace biwalk::import {

[[noreturn]] void refuse_shape(const std::string& what, const std::string& remedy);

// An edge index, in which each column is an edge. It goes by all rows, since none is a header.
void refuse_edge_index(SampleRows rows);

// Adjacency matrices and lists, by the rows below any header. The data begins in column `first`.
void refuse_adjacency(const Evidence& body, Names header, size_t first);

}  // namespace biwalk::import
