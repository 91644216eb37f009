import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, readdirSync, rmSync } from 'node:fs';

// Types are checked by `npm run typecheck`; skipping them here makes the first start several times quicker.
execFileSync(
  process.execPath,
  ['node_modules/typescript/bin/tsc', '--noCheck', '--incremental', 'false', '--tsBuildInfoFile', 'null'],
  { stdio: 'inherit' },
);
// What was built from a source that has since gone would end up in the package.
for (const file of readdirSync('dist', { recursive: true })) {
  const [, source] = /^(.+\/.+)\.js$/.exec(file) ?? [];
  if (source && !existsSync(`${source}.ts`) && !existsSync(`${source}.tsx`)) rmSync(`dist/${file}`);
}
chmodSync('dist/cli/main.js', 0o755);
for (const folder of ['db/migrations', 'api/console/static']) {
  rmSync(`dist/${folder}`, { recursive: true, force: true });
  cpSync(folder, `dist/${folder}`, { recursive: true });
}

const { writeWorkflowBundle } = await import('../dist/workers/bundle.js');
await writeWorkflowBundle();
