-- Up Migration

-- The cluster and namespace that its alerts name. Null until intake has worked that out from them.
ALTER TABLE incidents ADD COLUMN location jsonb;
