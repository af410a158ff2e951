// Pajek's networks: numbered vertices, and then sections of arcs, which are directed, and of edges.
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "plugin/import/formats/formats.h"
#include "plugin/import/formats/node_link_graph.h"
#include "plugin/import/io/lines.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

// Every number up to the count is a vertex, so a few bytes could otherwise ask for billions.
constexpr uint64_t kMostUnusedVertices = 4'000'000;

// Of what follows a backslash in a label. igraph escapes with one, where Pajek's own labels may end
// in one: then the quotes that follow come in pairs.
bool is_escaped(std::string_view rest) {
  size_t quotes = 0;
  for (size_t i = 1; i < rest.size(); ++i) {
    if (rest[i] == '"' && (rest[i - 1] != '\\' || i == 1)) ++quotes;
  }
  if (rest.starts_with('"')) return quotes % 2 == 1 || (rest.size() > 1 && !is_blank(rest[1]));
  return rest.starts_with('\\') && contains(rest, "\"");
}

// Removes a word, or a text in quotes, from `rest`.
std::string take_label(std::string_view& rest) {
  rest = trim(rest);
  if (!rest.starts_with('"')) return decode_entities(take_word(rest));
  std::string label;
  for (size_t i = 1; i < rest.size(); ++i) {
    if (rest[i] == '\\' && is_escaped(rest.substr(i + 1))) {
      ++i;
    } else if (rest[i] == '"') {
      rest.remove_prefix(i + 1);
      return decode_entities(label);
    }
    label += rest[i];
  }
  throw BadRow("a quote is never closed");
}

class PajekReader {
 public:
  PajekReader(Stream& text, Reading& reading)
      : reading_(reading), lines_(text), graph_(reading, {}) {}

  void read() {
    while (lines_.next()) {
      const std::string_view line = trim(lines_.text());
      if (line.empty() || line.starts_with('%') || line.starts_with('#')) continue;
      at_line(lines_.number(), reading_,
              [&] { line.starts_with('*') ? begin_section(line) : read_row(require_utf8(line)); });
    }
    if (!count_) throw Refusal("this is not Pajek, which begins with *Vertices");
    end_matrix();
    if (*count_ - listed_.size() > kMostUnusedVertices) {
      throw Refusal("*Vertices is too large: it declares millions that no line uses", 0,
                    ErrorCode::kTooLarge);
    }
    if (!has_lines_) graph_.set_directedness(directedness_, 0);
    graph_.finish();
    for (uint64_t vertex = 1; vertex <= *count_; ++vertex) {
      if (!listed_.contains(vertex)) graph_.add_unlisted_node(std::to_string(vertex));
    }
  }

 private:
  enum class Section { kNone, kVertices, kPairs, kLists, kMatrix, kOther };

  void begin_section(std::string_view line) {
    end_matrix();
    std::string_view rest = line;
    const std::string name = lower_case(take_word(rest));
    if (name == "*network" && count_)
      throw Refusal("the file holds several networks; keep one in each");
    if (name == "*network" || (name == "*vertices" && section_ == Section::kOther)) return;
    if (is_one_of(name, {"*partition", "*vector", "*cluster", "*permutation", "*hierarchy"})) {
      section_ = Section::kOther;  // values for the vertices, in a project file
      return;
    }
    if (name == "*vertices") return begin_vertices(rest);
    if (!is_one_of(name, {"*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"})) {
      throw Refusal("Pajek's section " + cite(name) + " is not read");
    }
    if (!count_) throw Refusal("*Vertices must come before " + cite(name));
    section_ = name == "*matrix"        ? Section::kMatrix
               : name.ends_with("list") ? Section::kLists
                                        : Section::kPairs;
    const bool undirected = name.starts_with("*edges") || (name == "*matrix" && first_mode_ > 0);
    directedness_ = undirected ? Directedness::kUndirected : Directedness::kDirected;
    cells_ = 0;
    relation_ = "";
    if (rest = trim(rest); !rest.starts_with(':')) return;
    // As in: *Arcs :2 "likes"
    rest.remove_prefix(1);
    const std::string number(require_utf8(take_word(rest)));
    rest = require_utf8(rest);
    std::string title = take_label(rest);
    if (!title.empty()) relations_[number] = std::move(title);
    relation_ = relation_named(number);
  }

  void begin_vertices(std::string_view rest) {
    if (count_) throw Refusal("the file holds several networks; keep one in each");
    count_ = parse_as<uint32_t>(take_word(rest));
    if (!count_) throw Refusal("*Vertices needs the number of vertices");
    first_mode_ = parse_as<uint32_t>(take_word(rest)).value_or(0);
    if (first_mode_ >= *count_) first_mode_ = 0;
    section_ = Section::kVertices;
  }

  std::string relation_named(const std::string& number) const {
    const auto known = relations_.find(number);
    return known == relations_.end() ? number : known->second;
  }

  uint64_t take_vertex(std::string_view& rest) const {
    std::string_view word = take_word(rest);
    if (section_ == Section::kLists && word.starts_with('-')) word.remove_prefix(1);
    const uint64_t vertex = parse_as<uint64_t>(word).value_or(0);
    if (vertex >= 1 && vertex <= count_) return vertex;
    throw BadRow("the vertex " + cite(word) + " is not an integer from 1 to " +
                 std::to_string(count_.value_or(0)));
  }

  void read_row(std::string_view rest) {
    if (section_ == Section::kNone) {
      if (!std::exchange(has_title_, true)) reading_.note("skipped the title " + cite(rest));
      return;
    }
    if (section_ == Section::kOther) return;
    if (section_ == Section::kMatrix) return read_matrix_row(rest);
    std::string relation = relation_;
    if (std::string_view after = rest; section_ != Section::kVertices) {
      if (const std::string_view word = take_word(after); word.ends_with(':')) {
        relation = relation_named(std::string(word.substr(0, word.size() - 1)));
        rest = after;
      }
    }
    const uint64_t vertex = take_vertex(rest);
    if (section_ == Section::kVertices) return list(vertex, take_label(rest));
    if (section_ == Section::kLists) {
      while (!trim(rest).empty()) add(vertex, take_vertex(rest), "", relation);
      return;
    }
    const uint64_t target = take_vertex(rest);
    // Words such as "c Red" say how to draw the line, and "[1-5]" when it is there.
    const std::string_view weight = take_word(rest);
    const bool is_style = !weight.empty() && (is_letter(weight[0]) || weight[0] == '[') &&
                          !is_one_of(lower_case(weight), {"nan", "inf", "na"});
    add(vertex, target, is_style ? "" : weight, relation);
  }

  // In a two-mode network the rows are the vertices of the first mode, and the columns the others.
  uint64_t matrix_columns() const { return count_.value_or(0) - first_mode_; }
  uint64_t matrix_cells() const {
    return (first_mode_ > 0 ? first_mode_ : matrix_columns()) * matrix_columns();
  }

  void read_matrix_row(std::string_view rest) {
    for (std::string_view value = take_word(rest); !value.empty(); value = take_word(rest)) {
      if (cells_ == matrix_cells()) throw Refusal("the matrix has too many values");
      const uint64_t cell = cells_++;
      if (parse_number(value, '.') == 0.0) continue;
      add(cell / matrix_columns() + 1, first_mode_ + cell % matrix_columns() + 1, value, relation_);
    }
  }

  void end_matrix() const {
    if (section_ != Section::kMatrix || cells_ == matrix_cells()) return;
    throw Refusal("the matrix is truncated: it has " + count_of(cells_, "value") + " of " +
                  std::to_string(matrix_cells()));
  }

  void list(uint64_t vertex, std::string label) {
    if (!listed_.insert(vertex).second) return;
    std::string id = std::to_string(vertex);
    if (!graph_.names_node("label")) label = graph_.names_node("id") ? id : "";
    graph_.add_node(std::move(id), std::move(label), lines_.number());
  }

  void add(uint64_t source, uint64_t target, std::string_view weight, const std::string& relation) {
    // The first line decides, since writers leave an empty *Arcs above their *Edges.
    if (!std::exchange(has_lines_, true)) graph_.set_directedness(directedness_, lines_.number());
    list(source, "");
    list(target, "");
    Link link = {std::to_string(source), std::to_string(target), lines_.number(), directedness_};
    if (!weight.empty()) link.attributes.push_back({"weight", std::string(weight), true});
    if (!relation.empty()) link.attributes.push_back({"type", relation});
    graph_.add_link(std::move(link));
  }

  Reading& reading_;
  Lines lines_;
  NodeLinkGraph graph_;
  Section section_ = Section::kNone;
  Directedness directedness_ = Directedness::kUndirected;
  std::optional<uint64_t> count_;
  uint64_t first_mode_ = 0;  // how many vertices it has, in a two-mode network
  uint64_t cells_ = 0;       // of the matrix, so far
  bool has_title_ = false;
  bool has_lines_ = false;
  std::unordered_set<uint64_t> listed_;
  std::unordered_map<std::string, std::string> relations_;
  std::string relation_;
};

bool is_pajek(const Head& head) {
  constexpr int kMostTitleLines = 20;
  std::string_view rest = head.body;
  for (int titles = 0; titles < kMostTitleLines; ++titles) {
    std::string_view line = take_line(rest);
    if (take_word(line) == "*vertices" && is_digits(take_word(line))) return true;
  }
  return starts_with_any(head.body, {"*vertices", "*network"});
}

void read_pajek(Stream& text, Reading& reading) {
  reading.report().format = "Pajek";
  PajekReader(text, reading).read();
}

}  // namespace

extern const Format kPajek = {"pajek net", "paj", Format::kNames, is_pajek, read_pajek};

}  // namespace biwalk::import
