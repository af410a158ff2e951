#include <algorithm>
#include <limits>

#include "plugin/import/formats/formats.h"
#include "plugin/import/io/lines.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

// Every row is a node, so a few bytes could otherwise ask for billions of them.
constexpr uint64_t kMostNodesWithoutEntries = 4'000'000;

class MatrixReader {
 public:
  MatrixReader(Stream& text, Reading& reading) : lines_(text), reading_(reading) {}

  void read() {
    read_banner();
    read_size();
    using enum Directedness;
    reading_.set_directedness(symmetric_ ? kUndirected : rows_ == columns_ ? kDirected : kUnstated);
    if (symmetric_ && reading_.separates_ends()) {
      throw Refusal("a symmetric matrix has the same nodes at both ends, so they take one prefix");
    }
    if (dense_) reading_.expect_zeros();
    uint64_t seen = 0;
    for (; next_content(); ++seen) {
      if (seen == entries_) {
        throw Refusal("there are more entries than the " + std::to_string(entries_) + " declared",
                      lines_.number());
      }
      at_line(lines_.number(), reading_, [&] { dense_ ? read_value() : read_coordinates(); });
    }
    if (seen < entries_) {
      throw Refusal("the file is truncated: it declares " + std::to_string(entries_) +
                    " entries and holds " + std::to_string(seen));
    }
    for (uint64_t i = 1; i <= rows_; ++i) reading_.add_node_at_end(name(kRowPrefix, i), true);
    if (rows_ == columns_ && !reading_.separates_ends()) return;
    for (uint64_t i = 1; i <= columns_; ++i)
      reading_.add_node_at_end(name(kColumnPrefix, i), false);
    if (reading_.separates_ends()) return;
    reading_.note("rectangular, so the edges go from nodes row:N to nodes col:N");
  }

 private:
  bool next_content() {
    while (lines_.next()) {
      const std::string_view line = trim(lines_.text());
      if (!line.empty() && !line.starts_with('%')) return true;
    }
    return false;
  }

  void read_banner() {
    while (lines_.next() && trim(lines_.text()).empty()) continue;
    const std::string banner = lower_case(lines_.text());
    std::string_view rest = banner;
    if (!take_word(rest).ends_with("%matrixmarket")) {
      throw Refusal("there is no %%MatrixMarket line; --format delimited reads a plain edge list");
    }
    const auto take = [&](std::initializer_list<std::string_view> known, const char* hint = "") {
      const std::string_view word = take_word(rest);
      if (is_one_of(word, known)) return word;
      throw Refusal("a matrix that is " + cite(word) + " cannot be read as a graph" + hint,
                    lines_.number());
    };
    take({"matrix"});
    dense_ = take({"coordinate", "array"}) == "array";
    pattern_ = take({"pattern", "integer", "real", "double"}) == "pattern";
    if (contains(rest, "skew")) take({}, ": half of its weights are negative");
    symmetric_ = take({"general", "symmetric"}) == "symmetric";
    if (dense_ && pattern_) throw Refusal("an array cannot be a pattern", lines_.number());
    reading_.report().format = dense_ ? "Matrix Market array" : "Matrix Market";
  }

  void read_size() {
    if (!next_content()) throw Refusal("the file is truncated: it ends before the matrix's size");
    const auto refusal = [&](const std::string& reason, ErrorCode code = ErrorCode::kBadRequest) {
      return Refusal("the size " + cite(trim(lines_.text())) + reason, lines_.number(), code);
    };
    std::string_view rest = lines_.text();
    const auto take = [&] {
      const std::string_view word = take_word(rest);
      if (!is_digits(word)) throw refusal(dense_ ? " is not 2 integers" : " is not 3 integers");
      return parse_as<uint64_t>(word).value_or(std::numeric_limits<uint64_t>::max());
    };
    rows_ = take();
    columns_ = take();
    const bool fits = std::max(rows_, columns_) <= std::numeric_limits<int32_t>::max();
    entries_ = !dense_ ? take() : symmetric_ ? rows_ * (rows_ + 1) / 2 : rows_ * columns_;
    if (!trim(rest).empty()) throw refusal(" has too many numbers");
    if (symmetric_ && rows_ != columns_) throw refusal(" is not square, so not symmetric");
    const uint64_t nodes = rows_ == columns_ ? rows_ : rows_ + columns_;
    if (!fits || nodes / 2 > std::min(entries_, nodes) + kMostNodesWithoutEntries / 2) {
      throw refusal(" is too large: it declares millions of nodes that no entry could use",
                    ErrorCode::kTooLarge);
    }
  }

  void read_coordinates() {
    std::string_view rest = lines_.text();
    const auto take_index = [&](const char* side, uint64_t most) {
      const std::string_view word = take_word(rest);
      const uint64_t index = parse_as<uint64_t>(word).value_or(0);
      if (index >= 1 && index <= most) return index;
      throw BadRow(std::string("the ") + side + " " + cite(word) + " is not an integer from 1 to " +
                   std::to_string(most));
    };
    const uint64_t row = take_index("row", rows_);
    const uint64_t column = take_index("column", columns_);
    below_ |= row > column;
    above_ |= row < column;
    if (symmetric_ && below_ && above_) {
      throw Refusal(
          "a symmetric matrix lists one triangle, but this has entries in both; if it "
          "lists them all, change its first line to 'general'");
    }
    if (pattern_ && !trim(rest).empty()) throw BadRow("a pattern's entry has no value");
    add(row, column, pattern_ ? 1 : weight_of(trim(rest)));
  }

  // An array goes down each column; a symmetric one starts each at the diagonal.
  void read_value() {
    const uint64_t row = next_row_;
    const uint64_t column = next_column_;
    if (++next_row_ > rows_) {
      ++next_column_;
      next_row_ = symmetric_ ? next_column_ : 1;
    }
    add(row, column, weight_of(trim(lines_.text())));
  }

  double weight_of(std::string_view text) const {
    const bool plain = text.find_first_of(" ,") == std::string_view::npos;
    const std::optional<double> value = plain ? parse_number(text, '.') : std::nullopt;
    if (!value) throw BadRow("the value " + cite(text) + " is not a number");
    if (reading_.options().unweighted) return *value == 0 ? 0 : 1;
    return require_weight(*value, text);
  }

  void add(uint64_t row, uint64_t column, double weight) {
    reading_.add_edge(name(kRowPrefix, row), name(kColumnPrefix, column), weight, "");
  }

  std::string name(std::string_view prefix, uint64_t index) const {
    return rows_ == columns_ || reading_.separates_ends()
               ? std::to_string(index)
               : std::string(prefix) + std::to_string(index);
  }

  Lines lines_;
  Reading& reading_;
  bool dense_ = false;
  bool pattern_ = false;
  bool symmetric_ = false;
  bool below_ = false;  // whether there was an entry on that side of the diagonal
  bool above_ = false;
  uint64_t rows_ = 0;
  uint64_t columns_ = 0;
  uint64_t entries_ = 0;
  uint64_t next_row_ = 1;
  uint64_t next_column_ = 1;
};

bool is_matrix_market(const Head& head) {
  return starts_with_any(head.lower, {"%%matrixmarket", "%matrixmarket"});
}

void read_matrix_market(Stream& text, Reading& reading) {
  MatrixReader(text, reading).read();
}

}  // namespace

extern const Format kMatrixMarket = {"mtx", "mtx mm", 0, is_matrix_market, read_matrix_market};

}  // namespace biwalk::import
