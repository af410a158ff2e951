/* The way from a backend to a follower. */
#pragma once

#include <postgres.h>
#include <utils/jsonb.h>

void biwalk_define_settings(void);

/* Posts `request`, which is JSON in the server's encoding, to the follower of `graph`. Anything but
 * an answer is raised as an error. */
Jsonb* biwalk_post(const char* graph, const char* op, const char* request);

/* NULL unless `object` is an object with such a member. */
JsonbValue* biwalk_member(JsonbContainer* object, const char* key);
