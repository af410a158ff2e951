// N-Triples and N-Quads: a statement a line, whose predicate becomes the edge's type.
#include <charconv>

#include "plugin/import/formats/formats.h"
#include "plugin/import/io/lines.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

struct RdfTerm {
  enum class Kind { kIri, kBlank, kLiteral };

  Kind kind;
  std::string name = {};
};

std::string unescape_iri(std::string_view iri) {
  std::string name;
  for (size_t at = iri.find('\\'); at != std::string_view::npos; at = iri.find('\\')) {
    name += iri.substr(0, at);
    iri.remove_prefix(at);
    const size_t size = iri.starts_with("\\u") ? 6 : iri.starts_with("\\U") ? 10 : 0;
    uint32_t code = 0;
    if (size == 0 || iri.size() < size ||
        std::from_chars(&iri[2], iri.data() + size, code, 16).ptr != iri.data() + size ||
        !append_utf8(name, code)) {
      throw BadRow("the escape at " + cite(iri) + " is not that of a character");
    }
    iri.remove_prefix(size);
  }
  return name += iri;
}

void skip_literal(std::string_view& rest) {
  size_t at = 1;
  for (; at < rest.size() && rest[at] != '"'; ++at) at += rest[at] == '\\' ? 1U : 0U;
  if (at >= rest.size()) throw BadRow("a quote is never closed");
  rest.remove_prefix(at + 1);
  if (rest.starts_with("^^<")) rest.remove_prefix(std::min(rest.find('>'), rest.size() - 1) + 1);
  if (rest.starts_with('@')) rest.remove_prefix(std::min(rest.find_first_of(" \t.<"), rest.size()));
}

RdfTerm take_term(std::string_view& rest) {
  rest = trim(rest);
  if (rest.starts_with('"')) {
    skip_literal(rest);
    return {RdfTerm::Kind::kLiteral};
  }
  if (rest.starts_with("_:")) {
    std::string_view label = rest.substr(0, rest.find_first_of(" \t<\"#"));
    while (label.ends_with('.')) label.remove_suffix(1);
    rest.remove_prefix(label.size());
    return {RdfTerm::Kind::kBlank, std::string(label)};
  }
  const size_t end = rest.find_first_of("<>", 1);
  if (!rest.starts_with('<') || end == std::string_view::npos || rest[end] != '>' || end == 1) {
    throw BadRow("expected <IRI>, _:name or a literal of N-Triples at " + cite(rest));
  }
  const std::string_view iri = rest.substr(1, end - 1);
  rest.remove_prefix(end + 1);
  return {RdfTerm::Kind::kIri, unescape_iri(iri)};
}

struct Triple {
  RdfTerm subject;
  RdfTerm predicate;
  RdfTerm object;
};

Triple parse_triple(std::string_view rest) {
  Triple triple = {take_term(rest), take_term(rest), take_term(rest)};
  if (triple.subject.kind == RdfTerm::Kind::kLiteral ||
      triple.predicate.kind != RdfTerm::Kind::kIri) {
    throw BadRow("a subject cannot be a literal, and a predicate must be an IRI");
  }
  if (starts_with_any(trim(rest), {"<", "_:"})) take_term(rest);  // the graph of a quad
  rest = trim(rest);
  if (rest != "." && !opens_with(rest, ".", {"#"})) {
    throw BadRow("a line of N-Triples ends in a full stop; convert Turtle first");
  }
  return triple;
}

bool is_n_triples(const Head& head) {
  const std::string_view line =
      std::string_view(head.body).substr(0, head.body.find_first_of("\r\n"));
  try {
    parse_triple(line);
    return true;
  } catch (const BadRow&) {
    // In lower case, or cut short, a first line may fail and still be one.
    return line.starts_with('<') && contains(line, "> <") && line.ends_with(" .");
  }
}

void read_n_triples(Stream& text, Reading& reading) {
  reading.report().format = "N-Triples";
  reading.set_directedness(Directedness::kDirected);
  uint64_t literals = 0;
  bool has_blank_nodes = false;
  for (Lines lines(text); lines.next();) {
    const std::string_view line = trim(lines.text());
    if (line.empty() || line.starts_with('#')) continue;
    at_line(lines.number(), reading, [&] {
      const auto [subject, predicate, object] = parse_triple(require_utf8(line));
      has_blank_nodes |=
          subject.kind == RdfTerm::Kind::kBlank || object.kind == RdfTerm::Kind::kBlank;
      if (object.kind != RdfTerm::Kind::kLiteral) {
        return reading.add_edge(subject.name, object.name, 1, predicate.name);
      }
      reading.add_node(subject.name);
      ++literals;
    });
  }
  reading.note("source: the subject, target: the object, type: the predicate");
  if (literals > 0)
    reading.note("ignored " + count_of(literals, "literal") + ", since a value is no node");
  if (has_blank_nodes) reading.note("blank nodes keep their names, which another file may use too");
}

}  // namespace

extern const Format kNTriples = {"ntriples nt nquads", "nt nq", Format::kAlsoTable, is_n_triples,
                                 read_n_triples};

}  // namespace biwalk::import
