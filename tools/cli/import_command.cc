#include "plugin/import/formats/formats.h"
#include "plugin/import/options.h"
#include "plugin/protocol/import_reply.h"
#include "storage/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/interruption.h"
#include "tools/cli/output.h"
#include "tools/cli/progress_line.h"

namespace biwalk::cli {
namespace {

ImportOptions import_options(const Arguments& arguments) {
  arguments.forbid_together("directed", "undirected");
  arguments.forbid_together("header", "no-header");
  const auto name = [&](const std::string& flag) {
    if (arguments.text(flag) == "") throw UsageError("--" + flag + " needs a value");
    return arguments.text(flag).value_or("");
  };
  ImportOptions options = {name("source"), name("target"), name("weight"), name("type"),
                           name("names")};
  if (arguments.has("directed") || arguments.has("undirected")) {
    options.undirected = arguments.has("undirected");
  }
  options.unweighted = arguments.has("unweighted");
  options.as_type = arguments.text("as-type");
  if (arguments.has("header") || arguments.has("no-header"))
    options.header = arguments.has("header");
  if (const auto text = arguments.text("delimiter"))
    options.delimiter_text = import::parse_delimiter(*text);
  if (const auto text = arguments.text("decimal"))
    options.decimal_mark = import::parse_decimal_mark(*text);
  options.format = name("format");
  options.encoding = name("encoding");
  options.skip_lines = arguments.integer("skip-lines").value_or(0);
  options.skip_bad_rows = arguments.has("skip-bad-rows");
  options.source_prefix = arguments.text("source-prefix").value_or("");
  options.target_prefix = arguments.text("target-prefix").value_or("");
  options.same_nodes = arguments.has("same-nodes");
  options.dry_run = arguments.has("dry-run");
  options.replace = arguments.has("replace");
  return options;
}

std::string edges_as_table(const std::vector<Edge>& edges) {
  std::vector<std::vector<std::string>> rows = {{"source", "target", "weight", "type"}};
  for (const Edge& edge : edges) {
    rows.push_back({edge.source, edge.target, number_text(edge.weight), edge.type});
  }
  return format_table(rows, "    ");
}

std::string summary_as_text(const ImportReply& outcome, const std::string& store, bool replaces) {
  std::string text;
  for (const FileReport& file : outcome.files) {
    text += printable(file.file) + ": " + format_count(file.rows, "row") + ", " +
            printable(file.format) + "\n";
    for (const std::string& note : file.notes) text += "  " + printable(note) + "\n";
    if (file.bad_rows > 0) text += "  skipped " + format_count(file.bad_rows, "bad row") + "\n";
    if (file.comments > 0) {
      text += "  skipped " + format_count(file.comments, "comment") + " among the rows\n";
    }
    if (!file.first_edges.empty())
      text += "  the first edges:\n" + edges_as_table(file.first_edges);
  }
  if (outcome.dry_run) {
    return text +
           (outcome.created ? "Would create "
            : replaces      ? "Would replace "
                            : "Would add to ") +
           printable(store) + (outcome.directed ? ", directed" : ", undirected") +
           ". Nothing was written.\n";
  }
  return text +
         (outcome.created ? "Created "
          : replaces      ? "Replaced "
                          : "Updated ") +
         printable(store) + ": " + format_count(outcome.nodes, "node") + ", " +
         format_count(outcome.edges, "edge") + (outcome.directed ? ", directed" : ", undirected") +
         ", version " + std::to_string(outcome.version) + "\n";
}

int run_import(const Arguments& arguments) {
  const std::string& store = arguments.operands()[0];
  const std::vector files(arguments.operands().begin() + 1, arguments.operands().end());
  ImportOptions options;
  try {
    options = import_options(arguments);
    import::require_valid(files, options);
  } catch (const Error& error) {
    throw UsageError(error.what());
  }
  hold_interruptions();
  ImportReply outcome;
  {
    ProgressLine line;
    outcome = import_files(store, files, options,
                           [&](std::string_view file, std::optional<double> share, uint64_t rows) {
                             throw_if_interrupted();
                             line.show(file.empty() ? "Writing" : "Reading:", rows, "row", share);
                           });
  }
  try {
    print(arguments.has("json") ? protocol::to_json(outcome) + "\n"
                                : summary_as_text(outcome, store, options.replace));
  } catch (const std::runtime_error& error) {
    // A failing status would invite a second import, which would double every weight.
    complain(std::string("the import is done, but its summary is lost: ") + error.what());
  }
  return kSuccess;
}

}  // namespace

Command import_command() {
  return {"import",
          "Create a store from files, or add them to one",
          "STORE FILE...",
          2,
          kAnyNumber,
          {
              {"undirected", "", "Every edge goes both ways"},
              {"directed", "", "Make a directed store even if a file is undirected"},
              {"source", "COL", "The column where edges start"},
              {"target", "COL", "The column where edges end"},
              {"source-prefix", "TEXT", "Put this before each source, as in user:1"},
              {"target-prefix", "TEXT", "Put this before each target, as in film:1"},
              {"same-nodes", "", "Equal ids in the two columns are one node"},
              {"weight", "COL", "The column or attribute that holds the weight"},
              {"unweighted", "", "Count each row as 1; repeated rows still add up"},
              {"type", "COL", "The column or attribute that holds the edge type"},
              {"as-type", "NAME", "Give every edge this type"},
              {"names", "ATTRIBUTE", "Name nodes by this attribute, or by 'id'"},
              {"header", "", "The first row names the columns"},
              {"no-header", "", "The first row is an edge"},
              {"delimiter", "TEXT", "Such as ';' or '::'; 'tab'; or 'space' for any run of blanks"},
              {"decimal", "MARK", "'point' or 'comma', in weights"},
              {"encoding", "E", "If not UTF-8, such as windows-1252; see `iconv -l`"},
              {"format", "F", import::format_names()},
              {"skip-lines", "N", "Ignore the first N lines"},
              {"skip-bad-rows", "", "Count bad rows and go on"},
              {"replace", "", "Make the files the whole graph of an existing store"},
              {"dry-run", "", "Show how the files would be read, and write nothing"},
              json_flag(),
          },
          "A FILE may be gzipped, and - is standard input. COL is a name, or a number from 1.\n"
          "What no option settles is detected, and the summary says what was assumed.\n"
          "The files are one write: after a failure or Ctrl-C the store is as it was.\n\n"
          "For example:\n"
          "  biwalk import shop.biwalk orders.csv --source buyer --target item --as-type bought\n",
          run_import};
}

}  // namespace biwalk::cli
