#include "plugin/protocol/edits.h"

#include "plugin/protocol/object_reader.h"
#include "plugin/protocol/refusal.h"
#include "plugin/protocol/validation.h"
#include "storage/rules.h"

namespace biwalk::protocol {
namespace {

using Action = Edit::Action;

bool edits_a_node(Action action) {
  return action == Action::kAddNode || action == Action::kRemoveNode;
}

bool takes(Action action, std::string_view field) {
  if (action == Action::kRemove && field == "weight") return false;
  return edits_a_node(action) == (field == "node");
}

void require_field_of(Action action, std::string_view field) {
  if (takes(action, field)) return;
  refuse(quote(field) + " does not apply to " + quote(name_of(action)) +
         (edits_a_node(action) ? ", which takes only 'node'"
          : field == "weight"  ? "; to lower a weight, use 'subtract' or 'set'"
                               : ", which takes 'source' and 'target'"));
}

}  // namespace

Fields edit_fields(const Edit& edit) {
  const auto applies = [&edit](std::string_view field) { require_field_of(edit.action, field); };
  return {
      required({"do", &edit.action, "What to do"}),
      {"source", &edit.source, "Where the edge starts (add, set, subtract, remove)", kNodeName,
       applies},
      {"target", &edit.target, "Where the edge ends (add, set, subtract, remove)", kNodeName,
       applies},
      {"weight", &edit.weight, "The weight to add, to set or to subtract", {}, applies},
      {"type", &edit.type, "The type of the edge (add, set, subtract, remove)", kTypeName, applies},
      {"node", &edit.source, "The node (add_node, remove_node)", kNodeName, applies},
  };
}

std::vector<Edit> read_edits(const JsonValue& array) {
  std::vector<Edit> edits;
  edits.reserve(array.size());
  Edit edit;
  const Fields fields = edit_fields(edit);
  try {
    for (const JsonValue& object : array) {
      read_object(object, fields, "an edit");
      for (const std::string_view end : {"source", "target", "node"}) {
        if (!takes(edit.action, end) || object.find(end) != nullptr) continue;
        refuse(quote(name_of(edit.action)) + " needs " + quote(end));
      }
      edits.push_back(std::exchange(edit, {}));
    }
  } catch (const Error& error) {
    storage::throw_at_edit(error, edits.size());
  }
  return edits;
}

void validate_edits(std::span<const Edit> edits) {
  if (edits.size() > kMaxEdits)
    refuse_size("the length of 'edits'", kMaxEdits, "split the request");
  size_t index = 0;
  Edit edit;
  const Fields fields = edit_fields(edit);
  try {
    for (; index < edits.size(); ++index) {
      edit = edits[index];
      for (const Field& field : fields) {
        if (field.required || takes(edit.action, field.name)) validate_field(field);
      }
      if (!edit.target.empty()) require_field_of(edit.action, "target");
      if (!edit.type.empty()) require_field_of(edit.action, "type");
      if (edit.weight != 1) require_field_of(edit.action, "weight");
      storage::require_weight(edit.weight);
    }
  } catch (const Error& error) {
    storage::throw_at_edit(error, index);
  }
}

}  // namespace biwalk::protocol
