#pragma once

#include <libpq-fe.h>

#include <atomic>
#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace biwalk::postgres {

using Clock = std::chrono::steady_clock;

// The server refused something, or could not be reached. The message holds no password.
struct ServerError : std::runtime_error {
  explicit ServerError(const std::string& message, std::string its_sqlstate = {})
      : std::runtime_error(message), sqlstate(std::move(its_sqlstate)) {}

  // Whether the same may succeed later on a new connection.
  bool is_transient() const;

  std::string sqlstate;  // empty if the server did not answer
};

struct Stopped : std::exception {};

std::string identifier(std::string_view name);
std::string literal(std::string_view text);
std::string literals(std::span<const std::string> texts);  // with commas between

// A session whose search_path is empty, and which prints each value in one fixed way. It throws
// ServerError, and Stopped from any wait once `stop` is set. For one thread.
class Connection {
 public:
  enum class Kind { kSql, kReplication };
  using Row = std::vector<std::string>;  // NULL is empty
  static constexpr std::chrono::seconds kUsualLimit{30};
  static constexpr std::chrono::seconds kNoLimit{1'000'000'000};

  // Throws Error if `conninfo` is malformed.
  Connection(const std::string& conninfo, Kind kind, const std::atomic<bool>& stop);

  int server_version() const;  // such as 15
  std::string server_encoding() const;

  // The rows of the last statement. One that starts a copy returns at once.
  std::vector<Row> run(const std::string& sql, std::chrono::seconds limit = kUsualLimit);
  Row row(const std::string& sql);  // of a query that has exactly one

  // The next message of a copy, valid until the next call, or nothing if none has arrived yet.
  std::optional<std::string_view> receive();
  bool copy_ended() const { return copy_ended_; }
  void send(std::string_view message);
  // Returns once there is input on the socket or on `other`, or sooner.
  void wait(Clock::time_point deadline, int other = -1);

 private:
  std::vector<Row> finish_statement(std::chrono::seconds limit);
  void read_input();
  [[noreturn]] void fail() const;

  const std::atomic<bool>& stop_;
  std::unique_ptr<PGconn, void (*)(PGconn*)> connection_;
  std::unique_ptr<char, void (*)(void*)> message_;
  bool copy_ended_ = false;
};

}  // namespace biwalk::postgres
