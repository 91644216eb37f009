-- Up Migration

-- Whoever made a token, and whoever made theirs. For two-person approval they all count as one.
ALTER TABLE api_tokens ADD COLUMN makers text[] NOT NULL DEFAULT '{}';

-- The audit log remembers the tokens that have been revoked since, too.
WITH RECURSIVE made AS (
  SELECT detail->>'name' AS name, actor, time FROM audit_log WHERE incident_id = '' AND name = 'create_token'
), chain AS (
  SELECT id, created_by AS maker, created_at AS time FROM api_tokens
  UNION
  SELECT chain.id, made.actor, made.time FROM chain JOIN made ON made.name = chain.maker AND made.time < chain.time
)
UPDATE api_tokens SET makers = (SELECT array_agg(DISTINCT maker) FROM chain WHERE chain.id = api_tokens.id);
