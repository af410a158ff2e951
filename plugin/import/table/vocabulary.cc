#include "plugin/import/table/vocabulary.h"

#include <algorithm>
#include <vector>

#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

using enum Meaning;

constexpr std::pair<Meaning, std::string_view> kWords[] = {
    {kPerson,
     "user uid person customer member author actor student employee player patient reader viewer "
     "listener visitor account developer artist teacher doctor"},
    {kThing,
     "movie film item iid product book song track album video article paper post page tag hashtag "
     "category genre course class club group team company project repo business place shop store "
     "game recipe ingredient order event topic word term document gene protein drug disease skill "
     "job sku isbn asin city country package module species habitat airport station task trail"},
    {kPersonRole,
     "friend follower followee manager boss supervisor mentor advisor buyer seller payer payee "
     "lender borrower caller callee owner reviewer rater voter candidate donor supplier client "
     "coauthor contact giver taker attacker victim shipper consignee"},
    {kRole,
     "source src target tgt dst dest destination origin from to start end sender receiver "
     "recipient head tail subject object parent child left right first second node vertex entity "
     "ego alter neighbor neighbour partner other next prev previous following followed citing "
     "cited reference link linked dependency related similar winner loser home away predator prey "
     "upstream downstream pickup dropoff departure arrival von nach quelle ziel origen destino"},
    {kKey, "id uuid key no nr num number index idx row edge eid code"},
    {kRelation, "relation rel relationship predicate interaction verb"},
    {kTime, "date time timestamp datetime ts year month day hour created"},
    {kQuantity,
     "w n weight count cnt value score strength cost distance length capacity rating freq "
     "frequency amount qty quantity total similarity probability flow"},
    {kAttribute,
     "name label title description age email gender sex lat latitude lon longitude price size "
     "address color"},
};

// What one end does to the other, as in "module,imports". That leaves the other's kind open.
constexpr std::string_view kVerbs = "needs uses calls imports knows likes cites depends by of on";

Meaning meaning_of(std::string_view word) {
  for (const auto& [meaning, words] : kWords) {
    if (has_word(words, word)) return meaning;
  }
  return kUnknown;
}

// Split at marks, digits and capitals, and in lower case.
std::vector<std::string> words_of(std::string_view name) {
  const auto is_lower = [](char c) { return c >= 'a' && c <= 'z'; };
  std::string spaced;
  for (size_t i = 0; i < name.size(); ++i) {
    const bool in_word = is_letter(name[i]) || (name[i] & 0x80) != 0;
    if (i > 0 && is_lower(name[i - 1]) && is_letter(name[i]) && !is_lower(name[i])) spaced += ' ';
    spaced += in_word ? name[i] : ' ';
  }
  std::vector<std::string> words;
  std::string_view rest = spaced;
  while (!trim(rest).empty()) words.push_back(lower_case(take_word(rest)));
  return words;
}

// The known word of which this is the plural, or to which "id" or "name" was joined.
std::string stem_of(const std::string& word) {
  if (meaning_of(word) != kUnknown) return word;
  for (const std::string_view ending : {"s", "es", "id", "name"}) {
    if (word.size() <= ending.size() + 1 || !word.ends_with(ending)) continue;
    std::string stem = word.substr(0, word.size() - ending.size());
    if (meaning_of(stem) != kUnknown) return stem;
  }
  return word;
}

// Which of a title's words gives its meaning: "order_date" is a time, and "from_user" a person.
int precedence(Meaning meaning, bool last) {
  if (last && (meaning == kTime || meaning == kQuantity)) return 6;
  if (meaning == kRelation) return 5;
  if (meaning == kPerson || meaning == kThing) return 4;
  if (meaning == kPersonRole) return 3;
  if (meaning == kRole) return 2;
  return 1;
}

}  // namespace

ColumnTitle::ColumnTitle(std::string_view name) {
  constexpr size_t kMostBytes = 100;
  std::vector<std::string> words = words_of(name.substr(0, std::min(name.find('('), kMostBytes)));
  if (words.size() > 1 && words.back().size() == 1) words.pop_back();  // as in gene_a
  if (words.empty()) return;
  const bool keyed =
      meaning_of(words.back()) == kKey || (words.size() > 1 && words.back() == "uid");
  is_id = keyed || (words.back().ends_with("id") && stem_of(words.back()) != words.back());
  if (keyed && words.size() > 1) words.pop_back();
  int best = 0;
  for (const std::string& word : words) {
    std::string stem = stem_of(word);
    const Meaning its = meaning_of(stem);
    has_role |= its == kRole || its == kPersonRole;
    has_verb |= has_word(kVerbs, word);
    const int rank = precedence(its, &word == &words.back());
    if (rank < best) continue;
    best = rank;
    meaning = its;
    noun = std::move(stem);
  }
}

bool are_counterparts(const ColumnTitle& a, const ColumnTitle& b) {
  const auto could_be_node = [](const ColumnTitle& title) {
    return !title.noun.empty() && (title.names_node() || title.meaning == kUnknown);
  };
  if (!could_be_node(a) || !could_be_node(b)) return false;
  if (a.noun == b.noun) return true;
  const auto is_role = [](Meaning meaning) { return meaning == kRole || meaning == kPersonRole; };
  const auto extends = [](const std::string& longer, const std::string& noun) {
    return longer == "super" + noun || longer == "sub" + noun || longer == "co" + noun;
  };
  return (is_role(a.meaning) && is_role(b.meaning)) || are_forms_of_one_verb(a, b) ||
         extends(a.noun, b.noun) || extends(b.noun, a.noun);
}

bool are_forms_of_one_verb(const ColumnTitle& a, const ColumnTitle& b) {
  const auto root = [](std::string_view noun) {
    for (const std::string_view ending : {"er", "or", "ee", "ed", "ing"}) {
      if (noun.ends_with(ending)) return noun.substr(0, noun.size() - ending.size());
    }
    return noun;
  };
  return a.noun != b.noun && root(a.noun).size() >= 3 && root(a.noun) == root(b.noun);
}

bool abbreviate_triple(std::span<const std::string> names) {
  return names.size() >= 3 && is_one_of(lower_case(names[0] + ' ' + names[1] + ' ' + names[2]),
                                        {"h r t", "s p o", "s r o", "subj pred obj"});
}

bool is_header_word(std::string_view name) {
  if (name.size() > 40) return false;
  const ColumnTitle title(name);
  const std::vector<std::string> words = words_of(name);
  if (title.is_id && words.size() > 1) return true;
  // "user7" and "movie_night" are names, but "node1" and "gene_a" head columns.
  const auto digits = std::ranges::count_if(name, is_digit);
  if (digits > 1 || (digits == 1 && !name.ends_with('1') && !name.ends_with('2'))) return false;
  const auto is_known = [&](const std::string& word) {
    return word.size() == 1 ? words.size() > 1 : meaning_of(stem_of(word)) != kUnknown;
  };
  return title.meaning != kUnknown && std::ranges::all_of(words, is_known);
}

bool hints_at_header(std::string_view name) {
  const std::vector<std::string> words = words_of(name);
  if (words.size() == 1 && is_one_of(words[0], {"gene", "page"})) {
    return false;  // people are called so
  }
  return is_header_word(name) ||
         (name.size() > 2 && ColumnTitle(name).has_verb && !contains(name, " "));
}

}  // namespace biwalk::import
