// The part of libpq's interface that the follower uses. The library is loaded when it is first
// needed, so that biwalk builds and runs without PostgreSQL. Its ABI has been stable since 2006.
#pragma once

namespace biwalk::postgres {

struct Libpq {
  struct Connection;
  struct Result;
  struct Option {
    char* keyword;
    char* variable;
    char* compiled;
    char* value;
    char* label;
    char* display;
    int display_size;
  };

  static constexpr int kConnectionOk = 0;
  static constexpr int kCopyOut = 3;
  static constexpr int kFatalError = 7;
  static constexpr int kCopyBoth = 8;
  static constexpr int kSqlState = 'C';
  static constexpr int kPrimaryMessage = 'M';

  Option* (*conninfoParse)(const char* conninfo, char** error);
  void (*conninfoFree)(Option*);
  Connection* (*connectdbParams)(const char* const* keywords, const char* const* values,
                                 int expand_dbname);
  void (*finish)(Connection*);
  int (*status)(const Connection*);
  char* (*errorMessage)(const Connection*);
  const char* (*parameterStatus)(const Connection*, const char* name);
  int (*serverVersion)(const Connection*);
  int (*socket)(const Connection*);
  void* (*setNoticeProcessor)(Connection*, void (*)(void*, const char*), void*);
  int (*sendQuery)(Connection*, const char* sql);
  int (*consumeInput)(Connection*);
  int (*isBusy)(Connection*);
  Result* (*getResult)(Connection*);
  int (*getCopyData)(Connection*, char** bytes, int async);
  int (*putCopyData)(Connection*, const char* bytes, int size);
  int (*flush)(Connection*);
  int (*resultStatus)(const Result*);
  char* (*resultErrorField)(const Result*, int field);
  int (*ntuples)(const Result*);
  int (*nfields)(const Result*);
  char* (*getvalue)(const Result*, int row, int column);
  void (*clear)(Result*);
  void (*freemem)(void*);
};

// Throws Error if the library is not installed.
const Libpq& libpq();

}  // namespace biwalk::postgres
