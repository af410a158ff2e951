#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "plugin/import/formats/delimited/preamble.h"
#include "plugin/import/formats/delimited/sample.h"
#include "plugin/import/reading.h"

namespace biwalk::import {

// Where a delimited file's data begins, and what its columns are called.
struct Heading {
  std::vector<std::string> names;  // empty without a header
  uint64_t last_line = 0;          // the data begins below this line
  SampleRows body;
  bool commented = false;
  bool has_row_names = false;  // which R writes without a name: `names` begins with an empty one
};

// Tells titles and the header from the data, and notes what it had to assume.
Heading find_heading(SampleRows rows, const Preamble& preamble, const Dialect& dialect,
                     Reading& reading);

}  // namespace biwalk::import
