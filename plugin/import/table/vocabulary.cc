#include "plugin/import/table/vocabulary.h"

#include <algorithm>
#include <vector>

#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

using enum Meaning;

constexpr std::pair<Meaning, std::string_view> kWords[] = {
    {kPerson,
     "user usr uid person people customer cust member author actor student pupil employee player "
     "patient reader viewer listener visitor account shopper subscriber developer director artist "
     "researcher guest teacher doctor contributor profile driver passenger applicant learner "
     "consumer inventor household worker nurse diner cook runner athlete tourist traveler rider "
     "editor writer singer composer musician scientist professor lecturer instructor "
     "tutor "
     "participant attendee respondent resident tenant investor engineer officer senator "
     "legislator politician physician clinician gamer citizen volunteer staff "
     "kunde benutzer nutzer cliente usuario utilisateur"},
    {kThing,
     "movie film item iid product book song track album playlist video article paper post page "
     "site tag hashtag category genre course class club group team company organization "
     "organisation project repo repository business restaurant hotel venue place location store "
     "shop game app recipe ingredient dish order invoice basket session event topic keyword word "
     "term document doc gene protein drug disease compound skill job question ad sku isbn asin "
     "anime show episode brand city country channel forum thread subreddit device file package "
     "module species plant school department comment tweet photo listing merchant campaign lesson "
     "beer wine joke news story podcast patent journal conference committee bill symptom pathway "
     "airport station warehouse content task race band room museum charity asset stock artikel "
     "produkt producto produit "
     "library service server domain url function method table column flower pollinator animal "
     "habitat ward hospital clinic university college institution office branch region street "
     "route trail flight ship vehicle car machine component part material tool language "
     "lecture exam quiz problem ticket issue commit review offer coupon cart purchase transaction "
     "wallet meal food cuisine sport league tournament concert festival image picture interest "
     "hobby community board party metabolite enzyme phenotype thing"},
    {kPersonRole,
     "friend follower followee manager boss supervisor mentor mentee advisor adviser advisee buyer "
     "seller payer payee lender borrower caller callee owner reviewer rater ratee truster trustor "
     "trustee voter candidate donor supplier vendor client colleague coauthor collaborator spouse "
     "referrer referee inviter invitee creditor debtor giver contact acquaintance taker leader "
     "attacker victim asker answerer shipper consignee beneficiary sponsor subordinate "
     "sibling husband wife fan coach tutor agent idol commenter poster responder"},
    {kRole,
     "source src target tgt dst dest destination origin from to start end sender receiver "
     "recipient head tail subject object parent child left right first second node nodea nodeb "
     "vertex entity ego alter neighbor neighbour partner peer other next prev previous predecessor "
     "successor ancestor descendant follow following followed citing cited reference ref link "
     "linked dependency dependent depend require prerequisite prereq related similar winner loser "
     "home away predator prey importer exporter upstream downstream mother father report reply "
     "pickup dropoff departure arrival interactor opponent rival duplicate synonym von nach quelle "
     "ziel origen destino cible who whom dep arr regulator tf"},
    {kKey, "id uuid guid key no nr num number index idx row rowid seq pk edge eid code"},
    {kRelation, "relation rel relationship predicate interaction verb"},
    {kTime, "date time timestamp datetime ts year month day week hour epoch created updated when"},
    {kQuantity,
     "w n weight count cnt value val score strength cost distance dist length capacity rating freq "
     "frequency amount qty quantity total similarity sim probability prob flow volume"},
    {kAttribute,
     "name label title description age email gender sex lat latitude lon lng longitude firstname "
     "lastname fullname surname birthday price size address phone color colour"},
};

// What one end does to the other, as in "module,imports". That leaves the other's kind open.
constexpr std::string_view kVerbs =
    "needs uses calls import imports knows likes loves hates trusts cites wants owns includes "
    "contains mentions influences influence blocks beats eats infects regulates extends inherits "
    "invokes manages pays helps visits buys watches reads plays works lives belongs connects "
    "precedes causes supports retweets emails recommends bought liked viewed watched visited rated "
    "purchased blocked called used owned managed referred connected reported by with of in on at "
    "is has also";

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
  if (words.size() == 1 && is_one_of(words[0], {"bill", "gene", "page", "cook", "ward", "fan"})) {
    return false;  // people are called so
  }
  const auto is_known = [](const std::string& word) {
    return has_word(kVerbs, word) || (word.size() > 1 && meaning_of(stem_of(word)) != kUnknown);
  };
  return is_header_word(name) ||
         (name.size() > 2 && ColumnTitle(name).has_verb && std::ranges::all_of(words, is_known));
}

}  // namespace biwalk::import
