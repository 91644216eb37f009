-- Up Migration

ALTER TABLE incidents
  ADD COLUMN fault           text, -- what is wrong with the cause, where that is known
  ADD COLUMN reopenings      integer NOT NULL DEFAULT 0,
  ADD COLUMN settled_version integer NOT NULL DEFAULT 0, -- at this version it was closed, with nothing left to do
  ADD COLUMN stalled_version integer, -- at this version the reconciler gave up restarting its workflow
  ADD COLUMN reminders       integer NOT NULL DEFAULT 0, -- sent by the reconciler since all was last well
  ADD COLUMN reminded_at     timestamptz;

UPDATE incidents SET settled_version = version WHERE status <> 'open' AND NOT EXISTS (
  SELECT FROM gates WHERE incident_id = incidents.id AND gates.status IN ('pending', 'approved', 'running'));

CREATE INDEX incidents_unsettled ON incidents (position) WHERE settled_version < version;
