#include "plugin/postgres/follower/connection.h"

#include <poll.h>

#include <algorithm>
#include <cstdlib>

#include "biwalk/error.h"

namespace biwalk::postgres {
namespace {

constexpr std::chrono::milliseconds kLookForStopEvery{50};

// A row must print the same when it is deleted as when it was copied, whatever the role's settings
// are by then. The extension prints names with the same settings. With row_security off, a policy
// is an error instead of a filter.
constexpr const char* kSettings =
    "SET search_path = ''; SET DateStyle = ISO; SET IntervalStyle = postgres; SET TimeZone = UTC; "
    "SET extra_float_digits = 3; SET bytea_output = hex; SET lc_monetary = 'C'; "
    "SET row_security = off; SET statement_timeout = 0; SET lock_timeout = 0; "
    "SET idle_in_transaction_session_timeout = 0; SET idle_session_timeout = 0; "
    "SET wal_sender_timeout = '60s'; SET synchronous_commit = local; SET jit = off; "
    "SET default_transaction_isolation = 'read committed'";

std::string wrapped(std::string_view text, char mark, std::string_view doubled) {
  std::string quoted(1, mark);
  for (const char letter : text) {
    quoted.append(doubled.find(letter) == std::string_view::npos ? 1 : 2, letter);
  }
  return quoted + mark;
}

std::string one_line(std::string_view text) {
  std::string line;
  for (const char letter : text) {
    const bool blank = letter == '\n' || letter == '\t' || letter == ' ';
    if (!blank || (!line.empty() && line.back() != ' ')) line += blank ? ' ' : letter;
  }
  if (line.ends_with(' ')) line.pop_back();
  return line;
}

// libpq's own complaint quotes the string. And if a URI's password is not percent-encoded, part of
// it is taken for another value, which later errors quote.
void require_well_formed(const std::string& conninfo) {
  const bool is_uri = conninfo.starts_with("postgres://") || conninfo.starts_with("postgresql://");
  if (conninfo.find_first_of("=:@ ") == std::string::npos) return;  // the name of a database
  const std::unique_ptr<PQconninfoOption, void (*)(PQconninfoOption*)> options(
      PQconninfoParse(conninfo.c_str(), nullptr), PQconninfoFree);
  bool sound = options != nullptr;
  for (const PQconninfoOption* option = options.get();
       is_uri && sound && option->keyword != nullptr; ++option) {
    const std::string_view keyword = option->keyword;
    if (option->val == nullptr || keyword == "user" || keyword == "password") continue;
    sound = std::string_view(option->val).find('@', keyword == "host" ? 1 : 0) ==
            std::string_view::npos;
  }
  if (sound) return;
  throw Error(ErrorCode::kBadRequest,
              "--postgres takes a connection string such as 'host=db dbname=shop user=ann' or "
              "postgresql://ann@db/shop; in the first, put a value with spaces in single quotes, "
              "and in the second, percent-encode any @, / or %");
}

}  // namespace

bool ServerError::is_transient() const {
  // Lost connections, deadlocks, a lack of resources, shutdowns, a slot that is in use, and a
  // transaction_timeout that struck before it could be turned off.
  constexpr std::string_view kCodes[] = {"08", "40", "53", "57", "55006", "25P04"};
  return sqlstate.empty() ||
         std::ranges::any_of(kCodes, [&](auto code) { return sqlstate.starts_with(code); });
}

std::string identifier(std::string_view name) {
  return wrapped(name, '"', "\"");
}

std::string literal(std::string_view text) {
  return "E" + wrapped(text, '\'', "'\\");
}

std::string literals(std::span<const std::string> texts) {
  std::string list;
  for (const std::string& text : texts) list += (list.empty() ? "" : ", ") + literal(text);
  return list;
}

Connection::Connection(const std::string& conninfo, Kind kind, const std::atomic<bool>& stop)
    : stop_(stop), connection_(nullptr, PQfinish), message_(nullptr, PQfreemem) {
  require_well_formed(conninfo);
  // The user's string overrides what comes before it.
  const std::pair<const char*, const char*> options[] = {
      {"connect_timeout", std::getenv("PGCONNECT_TIMEOUT") == nullptr ? "5" : ""},
      {"keepalives_idle", "10"},
      {"keepalives_interval", "5"},
      {"keepalives_count", "4"},
      {"target_session_attrs", "primary"},
      {"fallback_application_name", "biwalk"},
      {"dbname", conninfo.c_str()},
      {"replication", kind == Kind::kReplication ? "database" : "off"},
      {"client_encoding", "UTF8"},
      {nullptr, nullptr}};
  std::vector<const char*> keywords;
  std::vector<const char*> values;
  for (const auto& [keyword, value] : options) {
    keywords.push_back(keyword);
    values.push_back(value);
  }
  connection_.reset(PQconnectdbParams(keywords.data(), values.data(), 1));
  if (PQstatus(connection_.get()) != CONNECTION_OK) fail();
  PQsetNoticeProcessor(
      connection_.get(), [](void*, const char*) {}, nullptr);
  if (server_version() < 15) {
    throw Error(ErrorCode::kBadRequest, "following a table needs PostgreSQL 15 or later");
  }
  if (server_version() >= 17) run("SET transaction_timeout = 0");
  run(kSettings);
  // Such a server checks its bytes only on their way out, and would fail on a name that it holds.
  if (server_encoding() == "SQL_ASCII") run("SET client_encoding = SQL_ASCII");
}

int Connection::server_version() const {
  return PQserverVersion(connection_.get()) / 10000;
}

std::string Connection::server_encoding() const {
  const char* name = PQparameterStatus(connection_.get(), "server_encoding");
  return name == nullptr ? "" : name;
}

std::vector<Connection::Row> Connection::run(const std::string& sql, std::chrono::seconds limit) {
  if (PQsendQuery(connection_.get(), sql.c_str()) == 0) fail();
  copy_ended_ = false;
  return finish_statement(limit);
}

Connection::Row Connection::row(const std::string& sql) {
  return std::move(run(sql).at(0));
}

std::vector<Connection::Row> Connection::finish_statement(std::chrono::seconds limit) {
  const auto deadline = Clock::now() + limit;
  std::vector<Row> rows;
  std::optional<ServerError> error;
  for (;;) {
    while (PQisBusy(connection_.get()) != 0) {
      if (Clock::now() >= deadline) throw ServerError("the server does not answer");
      wait(deadline);
      if (PQconsumeInput(connection_.get()) == 0) error ? throw ServerError(*error) : fail();
    }
    const std::unique_ptr<PGresult, void (*)(PGresult*)> result(PQgetResult(connection_.get()),
                                                                PQclear);
    if (!result) return error ? throw ServerError(*error) : rows;
    const ExecStatusType status = PQresultStatus(result.get());
    if (status == PGRES_COPY_OUT || status == PGRES_COPY_BOTH) return {};
    if (status == PGRES_FATAL_ERROR && !error) {
      const char* sqlstate = PQresultErrorField(result.get(), PG_DIAG_SQLSTATE);
      if (sqlstate == nullptr) fail();
      error.emplace(one_line(PQresultErrorField(result.get(), PG_DIAG_MESSAGE_PRIMARY)), sqlstate);
    }
    rows.assign(static_cast<size_t>(PQntuples(result.get())), {});
    for (size_t row = 0; row < rows.size(); ++row) {
      for (int column = 0; column < PQnfields(result.get()); ++column) {
        rows[row].emplace_back(PQgetvalue(result.get(), static_cast<int>(row), column));
      }
    }
  }
}

std::optional<std::string_view> Connection::receive() {
  char* bytes = nullptr;
  int size = PQgetCopyData(connection_.get(), &bytes, 1);
  if (size == 0) {
    read_input();
    size = PQgetCopyData(connection_.get(), &bytes, 1);
  }
  message_.reset(bytes);
  if (size > 0) return std::string_view(bytes, static_cast<size_t>(size));
  if (size < -1) fail();
  if (size == -1) {
    finish_statement(kUsualLimit);
    copy_ended_ = true;
  }
  return std::nullopt;
}

void Connection::send(std::string_view message) {
  if (PQputCopyData(connection_.get(), message.data(), static_cast<int>(message.size())) != 1 ||
      PQflush(connection_.get()) != 0) {
    fail();
  }
}

void Connection::wait(Clock::time_point deadline, int other) {
  if (stop_) throw Stopped();
  const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
  pollfd inputs[] = {{PQsocket(connection_.get()), POLLIN, 0}, {other, POLLIN, 0}};
  poll(inputs, std::size(inputs),
       static_cast<int>(std::clamp(left, {}, kLookForStopEvery).count()));
}

void Connection::read_input() {
  if (stop_) throw Stopped();
  if (PQconsumeInput(connection_.get()) == 0) fail();
}

void Connection::fail() const {
  throw ServerError(one_line(PQerrorMessage(connection_.get())));
}

}  // namespace biwalk::postgres
