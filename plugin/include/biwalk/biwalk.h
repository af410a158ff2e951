/* biwalk from C, and from any language that can call C: JSON requests on a store.
 *
 * Any thread may use a store, and several at once. Strings are UTF-8 and end with a NUL. A forked
 * child may use the stores that it inherits, or open its own. These functions keep their binary
 * interface in every release. */
#pragma once

#include "biwalk/export.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct biwalk_store biwalk_store;

/* Success, or the code of the JSON error. Treat any other value as a failure too. */
typedef enum biwalk_status {
  BIWALK_OK = 0,
  BIWALK_BAD_REQUEST = 1,
  BIWALK_UNKNOWN_NODE = 2,
  BIWALK_CONFLICT = 3,
  BIWALK_TOO_LARGE = 4,
  BIWALK_BUSY = 5,
  BIWALK_STORAGE = 6,
  BIWALK_TIMEOUT = 7
} biwalk_status;

/* Opens the store at `path`. `options` is NULL or a JSON object with any of
 *   "create": true       make the store if there is none
 *   "undirected": true   make it undirected; a store that exists must be as this says
 *   "read_only": true    refuse updates
 *   "cache_mb": 1024, "preload": false, "threads": 1
 * On failure *store is NULL and *error is a JSON error to pass to biwalk_free. On success *error is
 * NULL. `error` itself may be NULL. */
BIWALK_API biwalk_status biwalk_open(const char* path, const char* options, biwalk_store** store,
                                     char** error);

/* Answers one request. *reply is the JSON reply or error, to pass to biwalk_free; it is NULL only
 * if there was no memory for it. `reply` itself may be NULL. */
BIWALK_API biwalk_status biwalk_call(biwalk_store* store, const char* request, char** reply);

/* Adds files to the store at `path` as one write, creating it if need be. The store may be open.
 * `request` is a JSON object such as {"files": ["a.csv"], "as_type": "bought"}, with the options
 * of `biwalk import`. *reply is the summary or the error, as from biwalk_call. */
BIWALK_API biwalk_status biwalk_import(const char* path, const char* request, char** reply);

/* Both accept NULL. No call may be under way on a store that is being closed. */
BIWALK_API void biwalk_free(char* text);
BIWALK_API void biwalk_close(biwalk_store* store);

/* The library's release, such as "0.1.0". Do not free it. */
BIWALK_API const char* biwalk_version(void);

#ifdef __cplusplus
}
#endif
