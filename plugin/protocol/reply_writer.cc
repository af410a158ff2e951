#include "plugin/protocol/reply_writer.h"

#include <charconv>
#include <cmath>
#include <concepts>

#include "plugin/protocol/fields.h"
#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {
namespace {

// Writes one object. Every value is followed by a comma, which a closing bracket overwrites.
class Writer {
 public:
  Writer() {
    text_.reserve(512);
    text_ += '{';
  }

  std::string finish() {
    close('}');
    text_.pop_back();
    return std::move(text_);
  }

  Writer& key(std::string_view name) {
    write(name);
    text_.back() = ':';
    return *this;
  }

  template <class Value>
  void field(std::string_view name, const Value& value) {
    key(name).write(value);
  }

  template <class Fields>
  void object(const Fields& write_fields) {
    text_ += '{';
    write_fields();
    close('}');
  }

  // `name` must be UTF-8, as every name in a store is.
  void write(std::string_view name) {
    text_ += '"';
    size_t copied = 0;
    for (size_t index = 0; index < name.size(); ++index) {
      const auto byte = static_cast<unsigned char>(name[index]);
      if (byte >= 0x20 && byte != '"' && byte != '\\' && byte != 0x7f) continue;
      text_ += name.substr(copied, index - copied);
      copied = index + 1;
      if (byte == '"' || byte == '\\') {
        text_ += {'\\', name[index]};
      } else {
        text_ += {'\\', 'u', '0', '0', kHexDigits[byte >> 4], kHexDigits[byte & 15]};
      }
    }
    text_ += name.substr(copied);
    text_ += "\",";
  }

  void write(std::same_as<bool> auto truth) { text_ += truth ? "true," : "false,"; }
  void write(uint64_t count) { write_digits(count); }
  void write(double number) {
    if (std::isfinite(number)) {
      write_digits(number + 0.0);  // turns -0 into 0
    } else {
      text_ += "null,";
    }
  }

  void write(const std::same_as<std::optional<std::string>> auto& name) {
    if (name) {
      write(std::string_view(*name));
    } else {
      text_ += "null,";
    }
  }

  template <class Item>
  void write(const std::vector<Item>& items) {
    text_ += '[';
    for (const Item& item : items) write(item);
    close(']');
  }

  void write(const Estimate& estimate) {
    object([&] { estimate_fields(estimate); });
  }

  void write(const Result& result) {
    object([&] {
      field("source", result.source);
      field("target", result.target);
      estimate_fields(result);
      field("converged", result.converged);
      if (!result.by_step.empty()) field("by_step", result.by_step);
      if (result.halfway) field("halfway", *result.halfway);
      if (result.at_most) field("at_most", *result.at_most);
    });
  }

  void write(const PathOf<std::string>& path) {
    object([&] {
      field("nodes", path.nodes);
      estimate_fields(path);
    });
  }

  void write(const ConductanceOf<std::string>& result) {
    object([&] {
      field("node", result.node);
      estimate_fields(result);
      field("converged", result.converged);
      field("weak", result.weak);
      field("conductance_at_most", result.conductance_at_most);
    });
  }

  void write(const Edge& edge) {
    object([&] {
      field("source", edge.source);
      field("target", edge.target);
      field("weight", edge.weight);
      field("type", edge.type);
    });
  }

  void write(const InfoReply::Type& type) { write(type.name); }

 private:
  void close(char bracket) {
    if (text_.back() == ',') text_.pop_back();
    text_ += {bracket, ','};
  }

  // The shortest digits that read back as the same number.
  template <class Number>
  void write_digits(Number number) {
    char digits[32];
    text_.append(digits, std::to_chars(std::begin(digits), std::end(digits), number).ptr);
    text_ += ',';
  }

  void estimate_fields(const Estimate& estimate) {
    field("value", estimate.value);
    field("lower", estimate.lower);
    field("upper", estimate.upper);
  }

  std::string text_;
};

// The fields of the op stand between those that every query's reply has.
template <class Fields>
std::string query_json(uint64_t version, const Report& report, const Fields& write_fields) {
  Writer json;
  json.field("version", version);
  json.field("method", name_of(report.method, kMethodNames));
  json.field("converged", report.converged);
  write_fields(json);
  json.key("stats").object([&] {
    json.field("pushes", report.pushes);
    json.field("walks", report.walks);
    json.field("steps", report.steps);
    json.field("work", report.work);
    json.field("store_reads", report.store_reads);
    json.field("ms", std::round(report.ms * 1000) / 1000);
  });
  return json.finish();
}

}  // namespace

std::string to_json(const ScoreReply& reply) {
  return query_json(reply.version, reply.report,
                    [&](Writer& json) { json.field("results", reply.results); });
}

std::string to_json(const ExplainReply& reply) {
  return query_json(reply.version, reply.report, [&](Writer& json) {
    json.field("results", std::vector{reply.result});
    json.field("paths", reply.paths);
    json.field("complete", reply.complete);
  });
}

std::string to_json(const ConductanceReply& reply) {
  return query_json(reply.version, reply.report, [&](Writer& json) {
    json.field("results", reply.results);
    if (!reply.component_nodes) return;
    json.key("component").object([&] {
      json.field("kind", std::string_view("largest_strongly_connected"));
      json.field("nodes", *reply.component_nodes);
    });
  });
}

std::string to_json(const UpdateReply& reply) {
  Writer json;
  json.field("version", reply.version);
  json.field("nodes", reply.nodes);
  json.field("edges", reply.edges);
  json.field("not_found", reply.not_found);
  return json.finish();
}

std::string to_json(const NeighborsReply& reply) {
  Writer json;
  json.field("version", reply.version);
  json.field("edges", reply.edges);
  json.field("next", reply.next);
  return json.finish();
}

std::string to_json(const NodesReply& reply) {
  Writer json;
  json.field("version", reply.version);
  json.field("nodes", reply.nodes);
  json.field("next", reply.next);
  return json.finish();
}

std::string to_json(const InfoReply& reply) {
  Writer json;
  json.field("version", reply.version);
  json.field("format", uint64_t{reply.format});
  json.field("directed", reply.directed);
  json.field("nodes", reply.nodes);
  json.field("edges", reply.edges);
  json.field("types", reply.types);
  json.key("edges_by_type").object([&] {
    for (const InfoReply::Type& type : reply.types) json.field(type.name, type.edges);
  });
  json.key("cache").object([&] {
    json.field("budget_bytes", reply.cache.budget_bytes);
    json.field("used_bytes", reply.cache.used_bytes);
    json.field("hits", reply.cache.hits);
    json.field("misses", reply.cache.misses);
    json.field("evictions", reply.cache.evictions);
  });
  return json.finish();
}

}  // namespace biwalk::protocol
