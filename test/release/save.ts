import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { parse } from 'yaml';
import { Settings } from '../../config/schema.ts';
import { folderWith } from '../support/folder-with.ts';
import { createInstallation } from '../support/installation.ts';
import { useScriptedModels } from '../support/scripted-model.ts';
import { startSlack } from '../support/slack.ts';
import { useStandIns } from '../support/stand-in.ts';
import { badDeploy } from '../support/telemetry.ts';
import { dumpDatabase } from './dump.ts';
import { FIXED_LINKS, historyToJson, loadSavedConfig, RELEASES_DIR } from './fixtures.ts';
import { driveIncidents, MODEL_SCRIPT } from './incidents.ts';

const CONFIG = 'test/release/sitrep.yaml';
const ACTIVITIES_TO_COVER = [
  ...[
    'create_incident_summary',
    'join_storm',
    'send_notes',
    'open_review',
    'extend_budget',
    'close_incident',
  ],
  ...['ask_model', 'follow_up', 'write_answer', 'execute_action', 'check_recovery', 'close_gate'],
];

const startModel = useScriptedModels();
const startStandIn = useStandIns();

/** JSON that is laid out only down to `depth`, so that an event or a row is one line. */
function layOut(value: unknown, depth: number): string {
  if (depth === 0 || typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[\n${value.map((item) => layOut(item, 0)).join(',\n')}\n]`;
  const fields = Object.entries(value).map(
    ([key, item]) => `${JSON.stringify(key)}: ${layOut(item, depth - 1)}`,
  );
  return `{\n${fields.join(',\n')}\n}`;
}

/** Temporal names each process after its host, and a failure's stack names files. Replay reads neither. */
const anonymous = (history: string) =>
  JSON.parse(history.replaceAll(`@${hostname()}`, '@example'), (key, value) =>
    key === 'stackTrace' ? undefined : value,
  );

const withPayloadsDecoded = (text: string) =>
  text.replace(/(?<="data":")[\w+/=]+/g, (data) => Buffer.from(data, 'base64').toString());

function writeRelease(files: Map<string, string>) {
  for (const [name, text] of files) {
    const plain = withPayloadsDecoded(text);
    const traces = [process.cwd(), join(tmpdir(), 'sitrep-')].filter((path) => plain.includes(path));
    expect([name, traces]).toEqual([name, []]);
  }
  const folder = join(RELEASES_DIR, JSON.parse(readFileSync('package.json', 'utf8')).version);
  if (existsSync(folder))
    throw new Error(`${folder} is there already. A released version's fixtures are never saved again`);
  for (const [name, text] of files) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), `${text.trimEnd()}\n`);
  }
}

test("saves this version's fixtures", async () => {
  const config = readFileSync(CONFIG, 'utf8');
  expect(Object.keys(parse(config)).sort()).toEqual(Object.keys(Settings.shape).sort());
  await loadSavedConfig(CONFIG);
  const files = new Map([['sitrep.yaml', config]]);

  const [model, slack, target] = await Promise.all([
    startModel(MODEL_SCRIPT),
    startSlack(),
    startStandIn(() => ({ json: {} })),
  ]);
  const installation = await createInstallation(
    {
      sources: [await badDeploy(folderWith())],
      triage: { lookAgainAfter: ['1s'] },
      // The gate that is left open must still be so whenever the dump is restored.
      approvals: { dryRun: false, checkRecoveryAfter: '100ms', expireAfter: '10000d' },
      actions: [
        { type: 'hook', name: 'rollback', url: target.url, secret: 'signs-the-hook', rollback: true },
      ],
      notes: [{ ...slack.settings, environments: ['prod'] }],
    },
    { env: { ...FIXED_LINKS, OPENAI_BASE_URL: model.baseUrl, SITREP_MODEL: 'gpt-5.4-mini' } },
  );
  try {
    const api = await installation.startApi();
    const incidents = await driveIncidents(installation, api);
    expect((await api.post('/api/tokens', { name: 'dashboard', role: 'viewer' })).status).toBe(201);
    expect((await api.post('/webhooks/deploys', { service: 'payments', version: 'v3' })).status).toBe(202);

    const paths = ['/api/incidents', '/api/memories', '/api/tokens'];
    const activities: string[] = [];
    for (const [name, id] of Object.entries(incidents)) {
      const { workflowId } = await api.incident(id);
      const history = await installation.temporal.workflow.getHandle(workflowId).fetchHistory();
      files.set(`histories/${name}.json`, layOut(anonymous(historyToJson(history)), 2));
      activities.push(...(await installation.activitiesOf(workflowId)));
      paths.push(`/api/incidents/${id}`, `/api/audit?incident=${id}`);
    }
    expect(ACTIVITIES_TO_COVER.filter((name) => !activities.includes(name))).toEqual([]);

    const answers = {};
    for (const path of [...paths, `/api/incidents/${incidents['model-change-notes']}/steps`]) {
      const { status, body } = await api.get(path);
      expect([path, status]).toEqual([path, 200]);
      answers[path] = body;
    }
    files.set('answers.json', layOut(answers, 3));
    files.set('database.json', layOut(await dumpDatabase(installation.database), 3));
  } finally {
    await installation.close();
    await slack.close();
  }
  writeRelease(files);
});
