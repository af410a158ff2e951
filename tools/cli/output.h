#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/protocol/json_writer.h"

namespace biwalk::cli {

// The reader of our output has gone, as `head` does. That needs no message.
struct ClosedPipe : std::runtime_error {
  ClosedPipe() : std::runtime_error("the output is closed") {}
};

// Writes all of `bytes`, unbuffered. Throws ClosedPipe, or an error that names `destination`.
void write_all(int descriptor, std::string_view bytes, std::string_view destination);
void print(std::string_view text);
// Whether standard output has lost its reader, so that there is no use in going on.
bool is_output_closed();
// One line: `text`, or else the pieces, each as soon as it is made.
void print_line(std::string text, const protocol::Pieces& pieces = {});
// One line, of a reply or of a function that lists an object's members.
void print_json(const auto& value) {
  protocol::JsonWriter writer(value, std::shared_ptr<const void>(&value, [](const void*) {}));
  writer.has_pieces() ? print_line("", writer.take_pieces()) : print_line(writer.take());
}
// One line on standard error, made printable. It never throws.
void complain(std::string_view message);

// `text` with escapes for whatever could steer a terminal or is not UTF-8.
std::string printable(std::string_view text);

// Rows in aligned columns, with every cell made printable.
std::string format_table(const std::vector<std::vector<std::string>>& rows,
                         std::string_view indent = "");

// One line of printable cells between tabs. Unless it is for a terminal it may be for a
// spreadsheet, so a cell that could run there gets an apostrophe, and standard error is told once.
std::string format_tabbed(const std::vector<std::string>& row);

// With commas between the thousands, and the noun in the right number.
std::string format_count(uint64_t count, std::string_view noun = "");

}  // namespace biwalk::cli
