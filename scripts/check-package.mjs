// Installs Sitrep outside the checkout, from a tarball and from a git URL, and uses each as a new user would.
/* global fetch, AbortSignal */
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const PRODUCT = 'activities|analysis|api|cli|config|connectors|db|domain|model|signals|workers|workflows';
const NEEDED = [
  /^(package\.json|README\.md|LICENSE)$/,
  new RegExp(`^dist/(${PRODUCT})/.+\\.js$`),
  /^dist\/(workflow-bundle\.js|db\/migrations\/.+\.sql|api\/console\/static\/.+)$/,
  /^examples\/incidents\/bad-deploy\//,
];
/** Allows for a first download of Temporal. */
const PATIENCE_MS = 180_000;

function npm(cwd, ...args) {
  return execFileSync('npm', [...args, '--loglevel=error'], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
}

function pack(folder) {
  const [{ filename, files, size }] = JSON.parse(npm('.', 'pack', '--json', '--pack-destination', folder));
  const needless = files.map(({ path }) => path).filter((path) => !NEEDED.some((kind) => kind.test(path)));
  assert.deepEqual(needless, [], 'The package holds files that it does not need');
  console.log(`Packed ${files.length} files in ${Math.round(size / 1000)} kB`);
  return `./${filename}`;
}

/** npm clones it, so this checks the last commit and not the working tree. */
function gitUrl() {
  return `git+${pathToFileURL('.').href}`;
}

function install(folder, from) {
  console.log(`Installing ${from}`);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  npm(folder, 'install', '--prefer-offline', '--no-audit', '--no-fund', from);
}

/** What `sitrep dev` prints, up to the end of its welcome. */
async function welcomeOf(dev) {
  let printed = '';
  for await (const text of dev.stdout.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
    printed += text;
    if (printed.includes('/brief.txt')) return printed;
  }
  throw new Error(`sitrep dev ended before it was ready:\n${printed}`);
}

async function checkConsole(welcome) {
  const [, link] = /^ +Open +(\S+)/m.exec(welcome);
  const signIn = await fetch(link, { redirect: 'manual' });
  const cookie = signIn.headers
    .getSetCookie()
    .map((header) => header.split(';')[0])
    .join('; ');
  const get = async (path) => {
    const response = await fetch(new URL(path, link), { headers: { cookie }, redirect: 'manual' });
    assert.equal(response.status, 200, `${path} answered ${response.status}`);
    return response.text();
  };

  const page = await get(signIn.headers.get('location'));
  assert.match(page, /payments/);
  const assets = new Set(page.match(/\/assets\/[^"]+/g));
  assert.ok(assets.size > 0, 'The page names no assets');
  for (const asset of assets) assert.notEqual(await get(asset), '', `${asset} is empty`);
  console.log(`The console shows the sample, with ${assets.size} assets`);
}

async function checkDev(folder) {
  // Whatever the developer's shell points at must stay out of the check.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(SITREP_|OPENAI_|OTEL_|DATABASE_URL|TEMPORAL_(?!CLI))/.test(name),
    ),
  );
  const dev = spawn(join(folder, 'node_modules/.bin/sitrep'), ['dev', '--data', 'data'], {
    cwd: folder,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    signal: AbortSignal.timeout(PATIENCE_MS),
    killSignal: 'SIGKILL',
  });
  const exited = once(dev, 'exit');
  let servers;
  try {
    const welcome = await welcomeOf(dev);
    assert.match(welcome, /Likely cause \(high confidence\): payments/);
    console.log('The sample has its brief');
    await checkConsole(welcome);
    servers = ['postgres', 'temporal'].map((name) =>
      readFileSync(join(folder, 'data', name, 'server.id'), 'utf8'),
    );
  } finally {
    dev.kill('SIGINT');
    await exited;
  }
  assert.equal(dev.exitCode, 0, 'sitrep dev did not stop cleanly');
  const { runningPid } = await import('../dist/cli/stack/process-id.js');
  assert.deepEqual(servers.map(runningPid), [undefined, undefined], 'A server was left running');
}

for (const origin of [pack, gitUrl]) {
  const folder = mkdtempSync(join(tmpdir(), 'sitrep-package-'));
  try {
    install(folder, origin(folder));
    await checkDev(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
