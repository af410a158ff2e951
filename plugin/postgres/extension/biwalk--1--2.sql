\echo Use "ALTER EXTENSION biwalk UPDATE" to load this file. \quit

-- A parameter without a type, such as $1, is an error for "any" and text for anycompatible. The
-- signatures are changed in place, as PostgreSQL's own extensions do, to keep grants and views.
UPDATE pg_catalog.pg_proc
SET proargtypes = pg_catalog.array_to_string(proallargtypes[1:1] || 'anycompatible'::regtype::oid
                                             || proallargtypes[3:4], ' ')::oidvector,
    proallargtypes[2] = 'anycompatible'::regtype
WHERE oid IN ('@extschema@.biwalk_top(text, "any", bigint, jsonb)'::regprocedure,
              '@extschema@.biwalk_scores(text, "any", "any", jsonb)'::regprocedure);

-- Two such arguments would have to be of one type, so the targets get theirs from an overload. It
-- needs no grant of its own, since it calls the other with the caller's rights.
CREATE FUNCTION biwalk_scores(graph text, sources anycompatible, targets text,
                              options jsonb DEFAULT NULL)
RETURNS TABLE (source text, target text, value float8, lower float8, upper float8, converged boolean)
AS 'SELECT * FROM @extschema@.biwalk_scores(graph, sources, ARRAY[targets], options)'
LANGUAGE SQL STABLE PARALLEL RESTRICTED;
