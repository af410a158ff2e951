#pragma once

#include <string>

#include "plugin/protocol/refusal.h"

namespace biwalk::postgres {

// What is wrong, and the SQL that mends it.
class Shortfalls {
 public:
  void add(const std::string& cause, const std::string& statement) {
    if (causes_.find(cause) == std::string::npos) causes_ += (causes_.empty() ? "" : "; ") + cause;
    statements_ += " " + statement + ";";
  }
  void add_setting(const std::string& cause, const std::string& name, const std::string& value) {
    add(cause, "ALTER SYSTEM SET " + name + " = " + value);
    needs_restart_ = true;
  }

  bool empty() const { return causes_.empty(); }
  std::string text() const {
    return causes_ + ". As a superuser, run this" +
           (needs_restart_ ? " and then restart PostgreSQL:" : ":") + statements_;
  }
  void raise_if_any(const std::string& table) const {
    if (!empty()) protocol::refuse("cannot follow " + table + ": " + text());
  }

 private:
  std::string causes_;
  std::string statements_;
  bool needs_restart_ = false;
};

}  // namespace biwalk::postgres
