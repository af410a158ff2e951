#include "plugin/postgres/follower/connection.h"

#include <poll.h>

#include <algorithm>
#include <cstdlib>

#include "biwalk/error.h"

namespace biwalk::postgres {
namespace {

constexpr std::chrono::milliseconds kLookForStopEvery{50};
constexpr int kOldestServer = 150000;

// A row must print the same when it is deleted as when it was copied, whatever the role's settings
// are by then. With row_security off, a policy is an error instead of a filter.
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
void require_well_formed(const Libpq& pq, const std::string& conninfo) {
  const bool is_uri = conninfo.starts_with("postgres://") || conninfo.starts_with("postgresql://");
  if (conninfo.find_first_of("=:@ ") == std::string::npos) return;  // the name of a database
  const std::unique_ptr<Libpq::Option, void (*)(Libpq::Option*)> options(
      pq.conninfoParse(conninfo.c_str(), nullptr), pq.conninfoFree);
  bool sound = options != nullptr;
  for (const Libpq::Option* option = options.get(); is_uri && sound && option->keyword != nullptr;
       ++option) {
    const std::string_view keyword = option->keyword;
    if (option->value == nullptr || keyword == "user" || keyword == "password") continue;
    sound = std::string_view(option->value).find('@', keyword == "host" ? 1 : 0) ==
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
  // Lost connections, deadlocks, a lack of resources, shutdowns, and a slot that is in use.
  constexpr std::string_view kCodes[] = {"08", "40", "53", "57", "55006"};
  return sqlstate.empty() ||
         std::ranges::any_of(kCodes, [&](auto code) { return sqlstate.starts_with(code); });
}

std::string identifier(std::string_view name) {
  return wrapped(name, '"', "\"");
}

std::string literal(std::string_view text) {
  return "E" + wrapped(text, '\'', "'\\");
}

Connection::Connection(const std::string& conninfo, Kind kind, const std::atomic<bool>& stop)
    : stop_(stop), connection_(nullptr, pq_.finish), message_(nullptr, pq_.freemem) {
  require_well_formed(pq_, conninfo);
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
  connection_.reset(pq_.connectdbParams(keywords.data(), values.data(), 1));
  if (pq_.status(connection_.get()) != Libpq::kConnectionOk) fail();
  pq_.setNoticeProcessor(
      connection_.get(), [](void*, const char*) {}, nullptr);
  if (pq_.serverVersion(connection_.get()) < kOldestServer) {
    throw Error(ErrorCode::kBadRequest, "following a table needs PostgreSQL 15 or later");
  }
  run(kSettings);
  // Such a server checks its bytes only on their way out, and one bad row would end the stream.
  const char* encoding = pq_.parameterStatus(connection_.get(), "server_encoding");
  if (encoding != nullptr && std::string_view(encoding) == "SQL_ASCII") {
    run("SET client_encoding = SQL_ASCII");
  }
}

std::vector<Connection::Row> Connection::run(const std::string& sql, std::chrono::seconds limit) {
  if (pq_.sendQuery(connection_.get(), sql.c_str()) == 0) fail();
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
    while (pq_.isBusy(connection_.get()) != 0) {
      if (Clock::now() >= deadline) throw ServerError("the server does not answer");
      wait(deadline);
      if (pq_.consumeInput(connection_.get()) == 0) error ? throw ServerError(*error) : fail();
    }
    const std::unique_ptr<Libpq::Result, void (*)(Libpq::Result*)> result(
        pq_.getResult(connection_.get()), pq_.clear);
    if (!result) return error ? throw ServerError(*error) : rows;
    const int status = pq_.resultStatus(result.get());
    if (status == Libpq::kCopyOut || status == Libpq::kCopyBoth) return {};
    if (status == Libpq::kFatalError && !error) {
      const char* sqlstate = pq_.resultErrorField(result.get(), Libpq::kSqlState);
      if (sqlstate == nullptr) fail();
      error.emplace(one_line(pq_.resultErrorField(result.get(), Libpq::kPrimaryMessage)), sqlstate);
    }
    rows.assign(static_cast<size_t>(pq_.ntuples(result.get())), {});
    for (size_t row = 0; row < rows.size(); ++row) {
      for (int column = 0; column < pq_.nfields(result.get()); ++column) {
        rows[row].emplace_back(pq_.getvalue(result.get(), static_cast<int>(row), column));
      }
    }
  }
}

std::optional<std::string_view> Connection::receive() {
  char* bytes = nullptr;
  int size = pq_.getCopyData(connection_.get(), &bytes, 1);
  if (size == 0) {
    read_input();
    size = pq_.getCopyData(connection_.get(), &bytes, 1);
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
  if (pq_.putCopyData(connection_.get(), message.data(), static_cast<int>(message.size())) != 1 ||
      pq_.flush(connection_.get()) != 0) {
    fail();
  }
}

void Connection::wait(Clock::time_point deadline, int other) {
  if (stop_) throw Stopped();
  const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
  pollfd inputs[] = {{pq_.socket(connection_.get()), POLLIN, 0}, {other, POLLIN, 0}};
  poll(inputs, std::size(inputs),
       static_cast<int>(std::clamp(left, {}, kLookForStopEvery).count()));
}

void Connection::read_input() {
  if (stop_) throw Stopped();
  if (pq_.consumeInput(connection_.get()) == 0) fail();
}

void Connection::fail() const {
  throw ServerError(one_line(pq_.errorMessage(connection_.get())));
}

}  // namespace biwalk::postgres
