import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { currentMigrations, type Dump, restoreDatabase } from '../release/dump.ts';
import { FIXED_LINKS, historyFrom, loadSavedConfig, RELEASES_DIR } from '../release/fixtures.ts';
import { bodyOf, firing } from '../support/alerts.ts';
import { createInstallation } from '../support/installation.ts';
import { quietenTemporal, replayFailures } from '../support/replay.ts';
import { runSitrep } from '../support/sitrep.ts';

// docs/upgrading.md says what to do when one of these fails.

beforeAll(quietenTemporal);

describe.each(readdirSync(RELEASES_DIR))('what release %s left behind', (release) => {
  const folder = join(RELEASES_DIR, release);
  const read = (...path: string[]) => JSON.parse(readFileSync(join(folder, ...path), 'utf8'));
  const dump: Dump = read('database.json');

  test('its workflows replay', async () => {
    const names = readdirSync(join(folder, 'histories'));
    expect(names).not.toEqual([]);
    const histories = names.map((name) => ({
      workflowId: name,
      history: historyFrom(read('histories', name)),
    }));
    expect(await replayFailures(histories)).toEqual([]);
  });

  test('its migrations are unedited, and newer ones come after them', () => {
    expect(currentMigrations().slice(0, dump.migrations.length)).toEqual(dump.migrations);
  });

  test('its database migrates, gives every field that it gave, and takes new alerts', async () => {
    const installation = await createInstallation({}, { env: FIXED_LINKS });
    try {
      await restoreDatabase(installation.database, installation.env.DATABASE_URL, dump);
      expect(await runSitrep(['migrate'], installation.env)).toMatchObject({ code: 0 });

      const api = await installation.startApi();
      for (const [path, body] of Object.entries(read('answers.json'))) {
        const answer = await api.get(path);
        // No workflow came with the database, so the reconciler may have added a line by now.
        answer.body.entries &&= answer.body.entries.filter(({ name }) => name !== 'workflow');
        expect({ path, ...answer }).toMatchObject({ path, status: 200, body });
      }
      const id = await api.alert(bodyOf(firing('search')));
      expect(await api.incident(id)).toMatchObject({ service: 'search', status: 'open' });
    } finally {
      await installation.close();
    }
  });

  test('its settings load', async () => {
    expect(await loadSavedConfig(join(folder, 'sitrep.yaml'))).toMatchObject({ environment: 'production' });
  });
});
