\echo Use "CREATE EXTENSION biwalk" to load this file. \quit

CREATE FUNCTION biwalk_call(graph text, request jsonb) RETURNS jsonb
AS 'MODULE_PATHNAME' LANGUAGE C STRICT STABLE PARALLEL RESTRICTED COST 10000;

-- The default source is a row without fields, which names no node and differs from NULL.
CREATE FUNCTION biwalk_top(graph text, source "any" DEFAULT ROW(), k bigint DEFAULT NULL,
                           options jsonb DEFAULT NULL)
RETURNS TABLE (source text, target text, value float8, lower float8, upper float8, converged boolean)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000 ROWS 10;

CREATE FUNCTION biwalk_scores(graph text, sources "any", targets "any", options jsonb DEFAULT NULL)
RETURNS TABLE (source text, target text, value float8, lower float8, upper float8, converged boolean)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000 ROWS 100;

COMMENT ON FUNCTION biwalk_call IS 'The reply of a follower to any request';
COMMENT ON FUNCTION biwalk_top IS 'The k nodes that are closest to a source, best first';
COMMENT ON FUNCTION biwalk_scores IS 'The score of each source against each target';

-- They show the graph whatever the caller's rights on its table.
REVOKE ALL ON FUNCTION biwalk_call, biwalk_top, biwalk_scores FROM PUBLIC;
