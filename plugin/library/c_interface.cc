#include <cstdlib>
#include <cstring>

#include "biwalk/biwalk.h"
#include "plugin/library/conversions.h"
#include "plugin/library/import_request.h"
#include "plugin/protocol/import_reply.h"
#include "plugin/protocol/object_reader.h"
#include "plugin/protocol/protocol.h"
#include "plugin/protocol/refusal.h"

struct biwalk_store {
  biwalk::storage::Store store;
  biwalk::protocol::Context context;
};

namespace biwalk::library {
namespace {

using protocol::refuse;
using protocol::Reply;

struct HandleOptions {
  bool create = false;
  std::optional<bool> undirected;
  StoreOptions store;
  QueryOptions query;
};

HandleOptions read_options(const char* text) {
  const protocol::JsonDocument document(text != nullptr && *text != '\0' ? text : "{}");
  HandleOptions options;
  auto cache_mb = static_cast<uint32_t>(options.store.cache_bytes >> 20);
  const protocol::Fields fields = {
      {"create", &options.create, "Make the store if there is none"},
      {"undirected", &options.undirected, "Whether the store is undirected"},
      {"read_only", &options.store.read_only, "Refuse updates"},
      {"cache_mb", &cache_mb, "The size of the cache"},
      {"preload", &options.store.preload, "Fill the cache at once"},
      {"threads", &options.query.threads, "The threads that one query may use"},
  };
  protocol::read_object(document.root(), fields, "the options");
  options.store.cache_bytes = uint64_t{cache_mb} << 20;
  if (options.create && options.store.read_only) refuse("give 'create' or 'read_only', not both");
  return options;
}

storage::Store open_store(const std::string& path, const HandleOptions& options) {
  if (options.create && !storage::Store::exists(path)) {
    try {
      return storage::Store::create(path, !options.undirected.value_or(false),
                                    open_options(options.store));
    } catch (const Error&) {
      if (!storage::Store::exists(path)) throw;  // else another caller made it first
    }
  }
  storage::Store store = storage::Store::open(path, open_options(options.store));
  const bool directed = store.summary().directed;
  if (options.undirected == directed) {
    refuse("the store " + quote(path) + " is " + (directed ? "directed" : "undirected") +
           "; leave 'undirected' out");
  }
  return store;
}

ImportReply import_as_asked(const std::string& path, const char* text) {
  library::ImportRequest request;
  protocol::read_object(protocol::JsonDocument(text).root(), request.fields(), "an import");
  return request.run(path);
}

biwalk_status status_of(ErrorCode code) {
  switch (code) {
    case ErrorCode::kBadRequest:
      return BIWALK_BAD_REQUEST;
    case ErrorCode::kUnknownNode:
      return BIWALK_UNKNOWN_NODE;
    case ErrorCode::kConflict:
      return BIWALK_CONFLICT;
    case ErrorCode::kTooLarge:
      return BIWALK_TOO_LARGE;
    case ErrorCode::kBusy:
      return BIWALK_BUSY;
    case ErrorCode::kTimeout:
      return BIWALK_TIMEOUT;
    case ErrorCode::kStorage:
      break;
  }
  return BIWALK_STORAGE;
}

template <class Action>
Reply reply_of(const Action& action) {
  try {
    return action();
  } catch (const std::exception&) {
    return protocol::error_reply(protocol::current_error());
  }
}

// Runs `action`, which returns a Reply, and lets no exception out.
template <class Action>
biwalk_status deliver(char** text, const Action& action) {
  if (text != nullptr) *text = nullptr;
  try {
    const Reply reply = reply_of(action);
    if (text != nullptr && !reply.json.empty()) *text = strdup(reply.json.c_str());
    return reply.error ? status_of(*reply.error) : BIWALK_OK;
  } catch (const std::exception&) {
    return BIWALK_TOO_LARGE;  // there was no memory even for the error
  }
}

}  // namespace
}  // namespace biwalk::library

using namespace biwalk::library;

biwalk_status biwalk_open(const char* path, const char* options, biwalk_store** store,
                          char** error) {
  return deliver(error, [&] {
    if (store == nullptr) refuse("biwalk_open needs a place for the store, not NULL");
    *store = nullptr;
    if (path == nullptr) refuse("biwalk_open needs a path, not NULL");
    const HandleOptions chosen = read_options(options);
    const biwalk::protocol::Context context{.resources = resources(chosen.query)};
    *store = new biwalk_store{open_store(path, chosen), context};
    return Reply{};
  });
}

biwalk_status biwalk_call(biwalk_store* store, const char* request, char** reply) {
  return deliver(reply, [&] {
    if (store == nullptr) refuse("biwalk_call needs an open store, not NULL");
    if (request == nullptr) refuse("biwalk_call needs a request, not NULL");
    return biwalk::protocol::handle(store->store, request, store->context);
  });
}

biwalk_status biwalk_import(const char* path, const char* request, char** reply) {
  return deliver(reply, [&] {
    if (path == nullptr) refuse("biwalk_import needs a path, not NULL");
    if (request == nullptr) refuse("biwalk_import needs a request, not NULL");
    return Reply{biwalk::protocol::to_json(import_as_asked(path, request)), std::nullopt};
  });
}

void biwalk_free(char* text) {
  std::free(text);
}

void biwalk_close(biwalk_store* store) {
  delete store;
}

const char* biwalk_version() {
  return BIWALK_VERSION;
}
