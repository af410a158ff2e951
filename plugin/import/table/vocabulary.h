// What the words in a header suggest. They are evidence only: no list of words is ever complete.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace biwalk::import {

enum class Meaning {
  kUnknown,
  kPerson,      // user, student
  kThing,       // movie, tag
  kPersonRole,  // follower, manager: a person, as seen from the other end
  kRole,        // parent, dependency, left: the same kind of node as at the other end
  kKey,         // id, index
  kRelation,    // predicate
  kTime,        // date, year
  kQuantity,    // count, rating
  kAttribute,   // name, age
};

// A column's name taken apart, as "followedUserId" is into a role, a noun and the mark of an id.
struct ColumnTitle {
  explicit ColumnTitle(std::string_view name);

  // Whether it names a person, a thing or a role.
  bool names_node() const { return meaning >= Meaning::kPerson && meaning <= Meaning::kRole; }

  Meaning meaning = Meaning::kUnknown;
  std::string noun;  // the word that gave the meaning, or else the last; in lower case
  bool has_role = false;
  bool has_verb = false;
  bool is_id = false;
};

// Whether the two name one kind of node twice, as payer and payee or team1 and team2 do.
bool are_counterparts(const ColumnTitle& a, const ColumnTitle& b);
// As "infector" and "infected" are.
bool are_forms_of_one_verb(const ColumnTitle& a, const ColumnTitle& b);

// Whether the first three are the initials of head, relation and tail, or the like.
bool abbreviate_triple(std::span<const std::string> names);

// Whether the word heads a column more often than it names a node.
bool is_header_word(std::string_view name);
// Whether it raises a doubt on its own, beside a word that is not known.
bool hints_at_header(std::string_view name);

}  // namespace biwalk::import
