// The arguments of an import as the fields of a request, for the C interface and for Python.
#pragma once

#include "biwalk/import.h"
#include "plugin/import/options.h"
#include "plugin/protocol/fields.h"

namespace biwalk::library {

struct ImportRequest {
  protocol::Fields fields() const {
    return {
        protocol::required({"files", &files, "The files to read"}),
        {"undirected", &options.undirected, "Whether every edge goes both ways"},
        {"source", &options.source, "The column where edges start"},
        {"target", &options.target, "The column where edges end"},
        {"weight", &options.weight, "The column or attribute that holds the weight"},
        {"unweighted", &options.unweighted, "Count each row as 1"},
        {"type", &options.type, "The column or attribute that holds the edge type"},
        {"as_type", &options.as_type, "Give every edge this type"},
        {"names", &options.names, "The attribute that names the nodes"},
        {"header", &options.header, "Whether the first row names the columns"},
        {"delimiter", &delimiter, "What separates cells"},
        {"decimal", &decimal, "The decimal mark in weights"},
        {"encoding", &options.encoding, "The encoding of the text"},
        {"format", &options.format, "The format of the files"},
        {"skip_lines", &options.skip_lines, "The lines to ignore at the start"},
        {"skip_bad_rows", &options.skip_bad_rows, "Count bad rows and go on"},
        {"source_prefix", &options.source_prefix, "Put before each source's name"},
        {"target_prefix", &options.target_prefix, "Put before each target's name"},
        {"same_nodes", &options.same_nodes, "Equal ids in the two columns are one node"},
        {"dry_run", &options.dry_run, "Read the files, and write nothing"},
        {"replace", &options.replace, "Make the files the store's whole graph"},
    };
  }

  ImportReply run(const std::string& path, const ImportProgress& progress = {}) {
    if (delimiter) options.delimiter_text = import::parse_delimiter(*delimiter);
    if (decimal) options.decimal_mark = import::parse_decimal_mark(*decimal);
    return import_files(path, files, options, progress);
  }

  std::vector<std::string> files;
  ImportOptions options;
  std::optional<std::string> delimiter;
  std::optional<std::string> decimal;
};

}  // namespace biwalk::library
