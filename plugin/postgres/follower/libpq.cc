#include "plugin/postgres/follower/libpq.h"

#include <dlfcn.h>

#include <string>

#include "biwalk/error.h"

namespace biwalk::postgres {
namespace {

Libpq load_libpq() {
  const auto found = [](void* address) {
    if (address != nullptr) return address;
    throw Error(ErrorCode::kBadRequest,
                "following a table needs PostgreSQL's client library, which Debian calls libpq5: " +
                    std::string(dlerror()));
  };
  void* const library = found(dlopen("libpq.so.5", RTLD_NOW | RTLD_LOCAL));
  const auto bind = [&]<class Function>(Function& function, const char* name) {
    function = reinterpret_cast<Function>(found(dlsym(library, name)));
  };
  Libpq pq = {};
  bind(pq.conninfoParse, "PQconninfoParse");
  bind(pq.conninfoFree, "PQconninfoFree");
  bind(pq.connectdbParams, "PQconnectdbParams");
  bind(pq.finish, "PQfinish");
  bind(pq.status, "PQstatus");
  bind(pq.errorMessage, "PQerrorMessage");
  bind(pq.parameterStatus, "PQparameterStatus");
  bind(pq.serverVersion, "PQserverVersion");
  bind(pq.socket, "PQsocket");
  bind(pq.setNoticeProcessor, "PQsetNoticeProcessor");
  bind(pq.sendQuery, "PQsendQuery");
  bind(pq.consumeInput, "PQconsumeInput");
  bind(pq.isBusy, "PQisBusy");
  bind(pq.getResult, "PQgetResult");
  bind(pq.getCopyData, "PQgetCopyData");
  bind(pq.putCopyData, "PQputCopyData");
  bind(pq.flush, "PQflush");
  bind(pq.resultStatus, "PQresultStatus");
  bind(pq.resultErrorField, "PQresultErrorField");
  bind(pq.ntuples, "PQntuples");
  bind(pq.nfields, "PQnfields");
  bind(pq.getvalue, "PQgetvalue");
  bind(pq.clear, "PQclear");
  bind(pq.freemem, "PQfreemem");
  return pq;
}

}  // namespace

const Libpq& libpq() {
  static const Libpq loaded = load_libpq();
  return loaded;
}

}  // namespace biwalk::postgres
