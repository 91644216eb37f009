import type { Database } from '../../db/database.ts';

const FAIL = 'PERFORM pg_terminate_backend(pg_backend_pid())';
/** Holds the statement up for long enough that the test can act beside it. */
const LINGER = 'PERFORM pg_sleep(0.4)';

/** Triggers that strike once inside a chosen activity. `row` is the incident that they caught. */
const TRAPS = {
  join_fails: { on: 'AFTER UPDATE OF cause ON incidents FOR EACH ROW', row: 'NEW.id', does: FAIL },
  check_fails: {
    on: "AFTER INSERT ON steps FOR EACH ROW WHEN (NEW.name = 'check_signals')",
    row: 'NEW.incident_id',
    does: FAIL,
  },
  close_fails: { on: 'AFTER INSERT ON memories FOR EACH ROW', row: 'NEW.incident_id', does: FAIL },
  before_proposal: {
    on: 'AFTER UPDATE OF cause ON incidents FOR EACH ROW WHEN (OLD.cause IS NULL AND NEW.lead_id IS NULL)',
    row: 'NEW.id',
    does: LINGER,
  },
  in_proposal: {
    on: "AFTER INSERT ON gates FOR EACH ROW WHEN (NEW.gate->>'kind' = 'action')",
    row: 'NEW.incident_id',
    does: LINGER,
  },
};
export type Trap = keyof typeof TRAPS;

// Each keeps its state in a sequence, which no rollback undoes: -1 while it is set, then the position of its catch.
export async function installTraps(database: Database) {
  for (const [name, { on, row, does }] of Object.entries(TRAPS)) {
    await database.query(`CREATE SEQUENCE ${name} MINVALUE -1 START 0`);
    await database.query(`CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF (SELECT last_value FROM ${name}) = -1 THEN
        PERFORM setval('${name}', position) FROM incidents WHERE id = ${row};
        ${does};
      END IF;
      RETURN NULL;
    END $$`);
    await database.query(`CREATE TRIGGER ${name} ${on} EXECUTE FUNCTION ${name}()`);
  }
}

export const setTrap = (database: Database, trap: Trap) => database.query(`SELECT setval('${trap}', -1)`);

/** The incident that the trap caught, once it has. */
export async function caughtBy(database: Database, trap: Trap) {
  const [caught] = await database.query<{ id: string }>(
    `SELECT id FROM incidents WHERE position = (SELECT last_value FROM ${trap})`,
  );
  return caught?.id;
}
