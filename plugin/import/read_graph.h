#pragma once

#include <memory>
#include <string>

#include "plugin/import/io/stream.h"
#include "plugin/import/reading.h"

namespace biwalk::import {

// Reads a graph of any known format and encoding, gzipped or not, into `sink`. `name` serves for
// messages and as a hint of the format. Throws an Error that begins with "NAME:" or "NAME:LINE:".
// The files of one import share `clashes`.
FileReport read_graph(std::unique_ptr<Stream> bytes, const std::string& name,
                      const ImportOptions& options, EdgeSink& sink, IdClashes& clashes);

Error located(const Refusal& refusal, const std::string& name);

}  // namespace biwalk::import
