/* From the arguments of a function to the nodes of a request. */
#pragma once

#include <postgres.h>

#include <fmgr.h>
#include <lib/stringinfo.h>
#include <utils/jsonb.h>

char* biwalk_json_text(Jsonb* value);

/* Adds an argument as the member `side`, or its plural for an array. False if it has no node. */
bool biwalk_append_nodes(StringInfo members, const char* side, FunctionCallInfo fcinfo, int place);

/* Whether an argument that is not NULL is ROW(), which stands for one that was left out. */
bool biwalk_is_empty_row(FunctionCallInfo fcinfo, int place);

/* For a call that gave no rows: warns if a constant that was taken for a name looks like JSON. */
void biwalk_warn_of_missing_cast(FunctionCallInfo fcinfo);
