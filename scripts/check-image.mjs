// Follows the Dockerfile with no Docker engine, a folder for each stage, and has the result triage an alert.
// The base image's part is played by this machine: its Node, its user and its certificates.
/* global fetch */
import assert from 'node:assert/strict';
import { execFileSync, execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, posix, relative, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { globSync } from 'tinyglobby';

const TOKEN = 'a-token-for-the-image-check';
const PATIENCE_MS = 120_000;

function linesIn(file) {
  const lines = readFileSync(file, 'utf8').replaceAll('\\\n', '').split('\n');
  return lines.filter((line) => line.trim() && !line.startsWith('#'));
}

function copy(stage, words, stages) {
  const from = /^--from=(.+)/.exec(words[0])?.[1];
  const target = join(stage.root, posix.resolve(stage.workdir, words.at(-1)));
  const ignored = globSync(linesIn('.dockerignore'), {
    dot: true,
    onlyFiles: false,
    expandDirectories: false,
  });
  const isIgnored = (path) => ignored.some((one) => relative(one, path) === '');
  for (const word of words.slice(from ? 1 : 0, -1)) {
    const source = from ? join(stages.get(from).root, word) : resolve(word);
    const options = { recursive: true, verbatimSymlinks: true, filter: (path) => !isIgnored(path) };
    cpSync(source, statSync(source).isDirectory() ? target : join(target, basename(source)), options);
  }
}

/** Gives the last stage. An instruction that is not known here fails the check. */
function build(folder) {
  const stages = new Map();
  let stage;
  for (const line of linesIn('Dockerfile')) {
    const [instruction, ...words] = line.split(/\s+/);
    const text = words.join(' ');
    const isSkipped = ['USER', 'EXPOSE'].includes(instruction) || words[0] === 'apt-get';
    console.log(isSkipped ? `Not run: ${instruction} ${text}` : line);
    if (isSkipped) continue;
    if (instruction === 'FROM') {
      stage = { root: join(folder, `stage-${stages.size}`), workdir: '/', env: {} };
      stages.set(words[2], stage);
      mkdirSync(join(stage.root, 'usr/local/bin'), { recursive: true });
    } else if (instruction === 'WORKDIR') {
      stage.workdir = text;
      mkdirSync(join(stage.root, text), { recursive: true });
    } else if (instruction === 'RUN') {
      // What an outer `npm run` says about this checkout must not reach the stage.
      const outer = Object.entries(process.env).filter(([name]) => !/^npm_|^NODE_ENV$/.test(name));
      const quiet = {
        npm_config_loglevel: 'error',
        npm_config_audit: 'false',
        npm_config_prefer_offline: 'true',
      };
      execSync(text.replaceAll(' /', ` ${stage.root}/`), {
        cwd: join(stage.root, stage.workdir),
        env: { ...Object.fromEntries(outer), ...quiet, ...stage.env },
        stdio: ['ignore', 'ignore', 'inherit'],
      });
    } else if (instruction === 'COPY') copy(stage, words, stages);
    else if (instruction === 'ENV')
      Object.assign(stage.env, Object.fromEntries(words.map((pair) => pair.split('='))));
    else if (instruction === 'ENTRYPOINT') stage.entrypoint = JSON.parse(text);
    else if (instruction === 'CMD') stage.command = JSON.parse(text);
    else throw new Error(`This check does not know ${instruction}`);
  }
  return stage;
}

async function triage(image, { databaseUrl, temporalAddress }, port) {
  const options = {
    cwd: join(image.root, image.workdir),
    stdio: ['ignore', 'ignore', 'inherit'],
    env: {
      ...image.env,
      PATH: `${join(image.root, 'usr/local/bin')}:${process.env.PATH}`,
      ...{ DATABASE_URL: databaseUrl, TEMPORAL_ADDRESS: temporalAddress, SITREP_TOKEN: TOKEN },
      ...{ SITREP_HOST: '127.0.0.1', SITREP_PORT: String(port), SITREP_LOG_LEVEL: 'error' },
    },
  };
  const [program] = image.entrypoint;
  execFileSync(program, ['migrate'], options);
  const roles = [image.command, ['worker']].map((args) => spawn(program, args, options));
  const exits = Promise.all(roles.map((role) => once(role, 'exit')));

  /** Asks until the answer has this field. */
  async function ask(path, field, body) {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const request = { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) };
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(200)) {
      assert.deepEqual(
        roles.map(({ exitCode }) => exitCode),
        [null, null],
        'A role has ended',
      );
      const response = await fetch(`http://127.0.0.1:${port}${path}`, request).catch(() => undefined);
      const value = (await response?.json())?.[field];
      if (value) return value;
    }
    throw new Error(`${path} never gave ${field}`);
  }
  try {
    const labels = { alertname: 'HighErrorRatio', service: 'checkout' };
    const alerts = [{ status: 'firing', startsAt: new Date().toISOString(), labels }];
    const [id] = await ask('/webhooks/alertmanager', 'incidents', { version: '4', status: 'firing', alerts });
    const { headline } = await ask(`/api/incidents/${id}`, 'brief');
    assert.match(headline.text, /checkout/);
    console.log(`The image's files gave a brief: ${headline.text}`);
  } finally {
    for (const role of roles) role.kill('SIGTERM');
    await exits;
  }
  assert.deepEqual(
    roles.map(({ exitCode }) => exitCode),
    [0, 0],
    'A role did not stop cleanly',
  );
}

const { freePort, startStack } = await import('../dist/cli/stack/index.js');
const folder = mkdtempSync(join(tmpdir(), 'sitrep-image-'));
try {
  const image = build(folder);
  const stack = await startStack({ dataDir: join(folder, 'data'), progress() {} });
  await triage(image, stack, await freePort()).finally(() => stack.stop());
} finally {
  rmSync(folder, { recursive: true, force: true });
}
