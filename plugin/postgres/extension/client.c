#include "client.h"

#include <curl/curl.h>
#include <fmgr.h>
#include <lib/stringinfo.h>
#include <mb/pg_wchar.h>
#include <miscadmin.h>
#include <storage/fd.h>
#include <utils/builtins.h>
#include <utils/guc.h>
#include <utils/memutils.h>

enum {
  kConnectMs = 5000,
  kProbeEverySeconds = 10,
  kLookForInterruptsEveryMs = 50,
  kMaxTokenBytes = 4096
};

static char* followers_setting;
static char* token_file_setting;
static int timeout_setting;

/* It keeps connections open from one call to the next. */
static CURLM* transfers;

void biwalk_define_settings(void) {
  DefineCustomStringVariable("biwalk.followers", "The follower of each graph, as NAME=URL, ...",
                             NULL, &followers_setting, "", PGC_SUSET, 0, NULL, NULL, NULL);
  /* A file, since anyone can read a setting until the library that defines it is loaded. */
  DefineCustomStringVariable("biwalk.token_file", "A file that holds the followers' bearer token.",
                             NULL, &token_file_setting, "", PGC_SUSET, 0, NULL, NULL, NULL);
  DefineCustomIntVariable("biwalk.timeout", "How long a follower may take over one call.",
                          "0 sets no limit.", &timeout_setting, 0, 0, INT_MAX, PGC_SUSET,
                          GUC_UNIT_MS, NULL, NULL, NULL);
  MarkGUCPrefixReserved("biwalk");
}

JsonbValue* biwalk_member(JsonbContainer* object, const char* key) {
  if (!JsonContainerIsObject(object)) return NULL;
  return getKeyJsonValueFromContainer(object, key, (int)strlen(key), NULL);
}

static char* trimmed(char* text, const char* ends) {
  text += strspn(text, " \t\r\n");
  for (size_t size = strlen(text); size > 0 && strchr(ends, text[size - 1]) != NULL; --size) {
    text[size - 1] = '\0';
  }
  return text;
}

static const char* url_of(const char* graph) {
  char* rest = pstrdup(followers_setting);
  for (char* entry = strsep(&rest, ","); entry != NULL; entry = strsep(&rest, ",")) {
    char* const name = strsep(&entry, "=");
    if (entry != NULL && strcmp(trimmed(name, " "), graph) == 0) return trimmed(entry, " /");
  }
  ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
          errmsg("biwalk.followers has no graph \"%s\"", graph),
          errhint("A superuser sets it, as in: ALTER DATABASE shop SET biwalk.followers = "
                  "'orders=http://127.0.0.1:7411'"));
}

/* NULL if there is none. */
static const char* read_token(void) {
  if (*token_file_setting == '\0') return NULL;
  FILE* const file = AllocateFile(token_file_setting, "r");
  char* const text = palloc0(kMaxTokenBytes + 1);
  if (file == NULL || (fgets(text, kMaxTokenBytes + 1, file) == NULL && ferror(file))) {
    ereport(ERROR, errcode_for_file_access(), errmsg("cannot read biwalk.token_file: %m"));
  }
  FreeFile(file);
  return trimmed(text, " \t\r\n");
}

/* An error must not be raised through libcurl, so this allocates without. */
static size_t keep_bytes(const char* bytes, size_t size, size_t count, void* destination) {
  StringInfo reply = destination;
  const size_t needed = (size_t)reply->len + size * count + 1;
  if (needed > MaxAllocSize) return 0;
  if (needed > (size_t)reply->maxlen) {
    const size_t room = Min(2 * needed, MaxAllocSize);
    char* const larger = palloc_extended(room, MCXT_ALLOC_NO_OOM);
    if (larger == NULL) return 0;
    memcpy(larger, reply->data, (size_t)reply->len);
    pfree(reply->data);
    reply->data = larger;
    reply->maxlen = (int)room;
  }
  appendBinaryStringInfo(reply, bytes, (int)(size * count));
  return size * count;
}

static CURLcode await_transfer(void) {
  for (int running = 1;;) {
    if (curl_multi_perform(transfers, &running) != CURLM_OK) return CURLE_FAILED_INIT;
    int left = 0;
    const CURLMsg* const message = curl_multi_info_read(transfers, &left);
    if (message != NULL) return message->data.result;
    if (running == 0) return CURLE_FAILED_INIT;
    curl_multi_poll(transfers, NULL, 0, kLookForInterruptsEveryMs, NULL);
    CHECK_FOR_INTERRUPTS();
  }
}

/* Returns the status. An interrupt closes the connection, at which the follower stops its work. */
static long exchange(const char* graph, const char* url, const char* body, StringInfo reply) {
  const char* const token = read_token();
  if (transfers == NULL) transfers = curl_multi_init();
  CURL* const transfer = transfers == NULL ? NULL : curl_easy_init();
  if (transfer == NULL) {
    ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("cannot start libcurl"));
  }
  curl_easy_setopt(transfer, CURLOPT_URL, url);
  curl_easy_setopt(transfer, CURLOPT_PROXY, "");
  curl_easy_setopt(transfer, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(transfer, CURLOPT_CONNECTTIMEOUT_MS, (long)kConnectMs);
  curl_easy_setopt(transfer, CURLOPT_TIMEOUT_MS, (long)timeout_setting);
  /* A long query is silent, so only this tells it from a machine that has gone. */
  curl_easy_setopt(transfer, CURLOPT_TCP_KEEPALIVE, 1L);
  curl_easy_setopt(transfer, CURLOPT_TCP_KEEPIDLE, (long)kProbeEverySeconds);
  curl_easy_setopt(transfer, CURLOPT_TCP_KEEPINTVL, (long)kProbeEverySeconds);
  curl_easy_setopt(transfer, CURLOPT_POSTFIELDS, body);
  curl_easy_setopt(transfer, CURLOPT_WRITEFUNCTION, keep_bytes);
  curl_easy_setopt(transfer, CURLOPT_WRITEDATA, reply);
  if (token != NULL) {
    curl_easy_setopt(transfer, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    curl_easy_setopt(transfer, CURLOPT_XOAUTH2_BEARER, token);
  }
  long status = 0;
  PG_TRY();
  {
    curl_multi_add_handle(transfers, transfer);
    const CURLcode outcome = await_transfer();
    if (outcome != CURLE_OK) {
      /* Not of class 08, which tells drivers that their own connection is lost. */
      ereport(ERROR, errcode(ERRCODE_FDW_UNABLE_TO_ESTABLISH_CONNECTION),
              errmsg("no answer from the follower of \"%s\": %s", graph,
                     outcome == CURLE_WRITE_ERROR ? "the reply is too large"
                                                  : curl_easy_strerror(outcome)));
    }
    curl_easy_getinfo(transfer, CURLINFO_RESPONSE_CODE, &status);
  }
  PG_FINALLY();
  {
    curl_multi_remove_handle(transfers, transfer);
    curl_easy_cleanup(transfer);
  }
  PG_END_TRY();
  return status;
}

static const char* text_member(JsonbValue* object, const char* key) {
  const bool is_container = object != NULL && object->type == jbvBinary;
  const JsonbValue* const text = is_container ? biwalk_member(object->val.binary.data, key) : NULL;
  if (text == NULL || text->type != jbvString) return NULL;
  return pnstrdup(text->val.string.val, (Size)text->val.string.len);
}

static int sqlstate_of(const char* code) {
  if (strcmp(code, "bad_request") == 0) return ERRCODE_INVALID_PARAMETER_VALUE;
  if (strcmp(code, "unknown_node") == 0) return ERRCODE_UNDEFINED_OBJECT;
  if (strcmp(code, "too_large") == 0) return ERRCODE_PROGRAM_LIMIT_EXCEEDED;
  if (strcmp(code, "busy") == 0) return ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE;
  if (strcmp(code, "timeout") == 0) return ERRCODE_QUERY_CANCELED; /* as for statement_timeout */
  return ERRCODE_FDW_ERROR;
}

Jsonb* biwalk_post(const char* graph, const char* op, const char* request) {
  const char* const url = psprintf("%s/v1/%s", url_of(graph), op);
  if (strncmp(url, "http://", 7) != 0 && strncmp(url, "https://", 8) != 0) {
    ereport(
        ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("the URL of \"%s\" in biwalk.followers must begin with http:// or https://", graph));
  }
  StringInfo bytes = makeStringInfo();
  const long status =
      exchange(graph, url, pg_server_to_any(request, (int)strlen(request), PG_UTF8), bytes);

  Jsonb* reply = NULL;
  if (bytes->data[0] == '{') { /* and not the page of a proxy */
    const char* const text = pg_any_to_server(bytes->data, bytes->len, PG_UTF8);
    reply = DatumGetJsonbP(DirectFunctionCall1(jsonb_in, CStringGetDatum(text)));
  }
  if (reply != NULL && status == 200) return reply;
  JsonbValue* const error = reply == NULL ? NULL : biwalk_member(&reply->root, "error");
  const char* const code = text_member(error, "code");
  const char* const message = text_member(error, "message");
  if (code != NULL && message != NULL) {
    ereport(ERROR, errcode(sqlstate_of(code)), errmsg("%s: %s", code, message),
            status == 401 || status == 403
                ? errhint("Start the follower with --token-file, and set biwalk.token_file to a "
                          "file with the same token.")
                : 0);
  }
  ereport(ERROR, errcode(ERRCODE_FDW_UNABLE_TO_ESTABLISH_CONNECTION),
          errmsg("no answer from the follower of \"%s\": its address gave HTTP status %ld", graph,
                 status));
}
