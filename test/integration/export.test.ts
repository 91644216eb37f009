import { bodyOf } from '../support/alerts.ts';
import { createInstallation } from '../support/installation.ts';
import * as story from '../support/model-incident.ts';
import { useScriptedModels } from '../support/scripted-model.ts';
import { runSitrep, TOKEN } from '../support/sitrep.ts';
import { until } from '../support/until.ts';

const VIEWER = 'the-token-of-a-viewer-for-tests';
const startModel = useScriptedModels();

test('samples runs by signal and feedback, and says when there is nothing', async () => {
  let asked = 0;
  const { baseUrl } = await startModel((seen) =>
    asked++ < 2 ? { text: 'no JSON' } : story.citeTheLatency(seen),
  );
  const sitrep = await createInstallation({
    sources: [{ type: 'recording', path: await story.recordIncident() }],
    auth: { tokens: [{ name: 'vic', role: 'viewer', token: VIEWER }] },
    model: { name: 'small', baseUrl },
  });
  try {
    const [api] = await Promise.all([sitrep.startApi(), sitrep.startWorker()]);
    const command = (...args: string[]) =>
      runSitrep(['export', ...args, '--url', api.url], { SITREP_TOKEN: TOKEN });
    const sample = async (query: string) => (await api.get(`/api/export?${query}`)).body;
    const size = async (query: string) => (await sample(query)).split('\n').length - 1;
    expect(await command()).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('Nothing to export'),
    });

    const ids: string[] = [];
    for (const env of ['a', 'b', 'c']) {
      const alert = story.alertBody.alerts[0];
      const id = await api.alert(bodyOf({ ...alert, labels: { ...alert.labels, env, alertname: env } }));
      await until('an explanation', async () => (await api.incident(id)).brief?.explanation);
      ids.push(id);
    }
    await api.post(`/api/incidents/${ids[1]}/feedback`, { verdict: 'right' });

    const queries = [
      '',
      'limit=2',
      'feedback=right',
      'feedback=none',
      'feedback=wrong',
      'flagged=true',
      'flagged=false',
    ];
    expect(await Promise.all(queries.map(size))).toEqual([3, 2, 1, 2, 0, 0, 3]);
    expect([await size('signal=failure'), await size('signal=loops'), await size('quality=severe')]).toEqual([
      1, 0, 0,
    ]);
    expect(await size('quality=neutral')).toBeGreaterThan(0);
    expect(await sample('seed=7')).toBe(await sample('seed=7'));
    const firsts = await Promise.all(Array.from({ length: 20 }, (_, seed) => sample(`limit=1&seed=${seed}`)));
    expect(new Set(firsts).size).toBeGreaterThan(1);

    const { stdout, stderr } = await command('--format', 'preference', '--no-flagged');
    expect(JSON.parse(stdout).non_preferred_output).toEqual([{ role: 'assistant', content: 'no JSON' }]);
    expect(stderr).toBe('1 example from 1 of 3 matching runs\n');
    expect(await command('--signal', 'lops')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('loops'),
    });
    expect((await api.as(VIEWER).get('/api/export')).status).toBe(403);
  } finally {
    await sitrep.close();
  }
});
