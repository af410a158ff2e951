#include <algorithm>

#include "plugin/postgres/follower/preconditions.h"
#include "plugin/postgres/follower/session.h"
#include "plugin/postgres/follower/slot.h"
#include "plugin/postgres/follower/table.h"
#include "plugin/protocol/position.h"
#include "storage/folder/file.h"
#include "storage/follower_write.h"

namespace biwalk::postgres {
namespace {

constexpr uint64_t kRowsPerReport = 1 << 14;

// Reads the lines of COPY's text format.
class CopyLines {
 public:
  explicit CopyLines(const Mapping& mapping) : columns_(columns_of(mapping)) {}

  std::string statement(const std::string& table, const std::string& encoding) const {
    std::string names;
    for (const std::string& name : columns_) {
      if (!name.empty()) names += (names.empty() ? "" : ", ") + identifier(name);
    }
    return "COPY (SELECT " + names + " FROM " + table + ") TO STDOUT (ENCODING " +
           literal(encoding) + ")";
  }

  // Valid for as long as `line` is, and until the next call.
  Cells read(std::string_view line) {
    Cells cells;
    for (size_t role = 0; role < kRoles; ++role) {
      if (columns_[role].empty()) continue;
      size_t size = 0;
      bool escaped = false;
      for (; size + 1 < line.size() && line[size] != '\t'; ++size) escaped |= line[size] == '\\';
      const std::string_view cell = line.substr(0, size);
      line.remove_prefix(std::min(size + 1, line.size()));
      if (cell != "\\N") cells[role] = escaped ? unescape(cell, texts_[role]) : cell;
    }
    return cells;
  }

 private:
  static std::string_view unescape(std::string_view cell, std::string& text) {
    constexpr std::string_view kLetters = "bfnrtv";
    constexpr std::string_view kControls = "\b\f\n\r\t\v";
    text.clear();
    for (size_t at = 0; at < cell.size(); ++at) {
      const bool escape = cell[at] == '\\' && at + 1 < cell.size();
      const size_t control = escape ? kLetters.find(cell[++at]) : std::string_view::npos;
      text += control == std::string_view::npos ? cell[at] : kControls[control];
    }
    return text;
  }

  std::array<std::string, kRoles> columns_;
  std::array<std::string, kRoles> texts_;
};

// Records a new slot's name in place of the old one, and returns a connection to make it on.
Connection prepare_slot(Session& session) {
  Checkpoint& point = session.point;
  drop_slot(session.sql, point);
  std::optional<Connection> replication;
  try {
    replication.emplace(session.open_replication());
  } catch (const ServerError&) {
    require_preconditions(session.sql, point, session.options, false);  // which may know the cure
    throw;
  }
  point.publication = require_preconditions(session.sql, point, session.options, true);
  point.slot = "biwalk_" + std::to_string(storage::random_word());
  const Connection::Row server = replication->row("IDENTIFY_SYSTEM");
  point.system = server[0];
  point.timeline = server[1];
  storage::set_origin(session.store, point.origin());
  return std::move(*replication);
}

// TRUNCATE and ALTER TABLE show through a snapshot. Once COPY has its locks no more can come, and
// one that came before has left a file or a definition other than the snapshot's.
void require_snapshot_held(Session& session, Connection& replication, const Checkpoint& copied) {
  const auto rewritten =
      replication.run(with_tree(copied.table) +
                      "SELECT FROM tree JOIN pg_class USING (oid) WHERE relkind = 'r' AND "
                      "relfilenode IS DISTINCT FROM pg_relation_filenode(oid)");
  const TableState now(session.sql.row(TableState::query(copied)));
  if (!rewritten.empty() || now.definition != copied.definition ||
      !std::ranges::includes(oids_of(now.partitions), oids_of(copied.partitions))) {
    throw NeedsCopy("the table was altered as it was copied");
  }
}

}  // namespace

void copy_table(Session& session) {
  const FollowOptions& options = session.options;
  Connection replication = prepare_slot(session);
  Checkpoint copied = session.point;
  const auto began = Clock::now();
  options.log("copying " + copied.table + " through the slot " + copied.slot +
              ", once the transactions that are now writing have ended");
  replication.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
  const auto slot = replication.run(
      "CREATE_REPLICATION_SLOT " + copied.slot + " LOGICAL pgoutput (SNAPSHOT 'use')",
      Connection::kNoLimit);
  const TableState state(replication.row(TableState::query(copied)));
  copied.position = protocol::parse_position(slot.at(0).at(1)).value_or(0);
  copied.outdated = false;
  copied.definition = state.definition;
  copied.partitions = state.partitions;
  copied.commit_position = copied.commit_time = copied.rejected_rows = 0;
  // Making the slot may have taken long enough for the table or the publication to change.
  if (require_preconditions(replication, copied, options, true) != copied.publication) {
    throw NeedsCopy("the publication has changed");
  }

  const double expected = std::stod(
      replication.row(with_tree(copied.table) +
                      "SELECT coalesce(sum(reltuples), 0) FROM tree JOIN pg_class USING (oid) "
                      "WHERE relkind = 'r'")[0]);
  uint64_t rows = 0;
  storage::FollowerCopy copy(session.store, [&](double share) {
    if (session.stop) throw Stopped();
    options.progress("Storing", rows, share);
  });
  RowReader reader(options, find_padded_columns(replication, copied), session.sql);
  CopyLines lines(copied.mapping);
  Edit edge;
  for (replication.run(lines.statement(copied.table, replication.server_encoding()),
                       Connection::kNoLimit);
       !replication.copy_ended();) {
    const std::optional<std::string_view> line = replication.receive();
    if (!line) {
      if (!replication.copy_ended()) replication.wait(Clock::now() + Connection::kUsualLimit);
      continue;
    }
    const RowReader::Outcome outcome = reader.read(lines.read(*line), edge);
    if (outcome == RowReader::Outcome::kEdge) {
      copy.add(edge.source, edge.target, edge.weight, edge.type);
    } else if (outcome == RowReader::Outcome::kRejected) {
      ++copied.rejected_rows;
      reader.report_rejection();
    }
    if (++rows % kRowsPerReport != 0) continue;
    const double share = static_cast<double>(rows) / expected;
    options.progress("Copying", rows, expected > 0 ? std::optional(share) : std::nullopt);
  }
  require_snapshot_held(session, replication, copied);
  replication.run("COMMIT");
  copy.commit(copied.origin());

  session.point = copied;
  session.status.rejected_rows = copied.rejected_rows;
  session.status.behind_since = began;
  ++session.status.copies;
  session.replica.publish(session.status, copied.position);
  options.log("copied " + std::to_string(rows) + " rows" +
              (copied.rejected_rows == 0
                   ? ""
                   : ", of which " + std::to_string(copied.rejected_rows) + " cannot be edges"));
}

}  // namespace biwalk::postgres
