import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { newSecret } from '../../api/auth/secrets.ts';
import { createSignInLink } from '../../api/auth/sessions.ts';
import { startApi } from '../../api/start.ts';
import { checkGuardRails } from '../../config/guard-rails.ts';
import { type Config, configFrom, loadConfig } from '../../config/load.ts';
import { readRecording } from '../../connectors/recording/index.ts';
import { migrate } from '../../db/schema.ts';
import { InputError } from '../../domain/errors.ts';
import { Secret } from '../../domain/secret.ts';
import { startWorker } from '../../workers/worker.ts';
import { ApiClient, DEV_FILES } from '../api-client.ts';
import { freePort, type Stack, startStack } from '../stack/index.ts';
import { DEFAULT_PORT, openParts, serveUntilStopped } from './parts.ts';
import { retireSample, SAMPLE, triageSample } from './sample.ts';
import { welcome } from './welcome.ts';

export interface DevOptions {
  data: string;
  port?: number;
  config?: string;
  recording?: string;
}

/** Everything in one process, beside its own Postgres and Temporal. */
export async function serveDev(options: DevOptions): Promise<void> {
  const given = await loadConfig(options.config);
  checkGuardRails(given, 'dev');
  const dataDir = resolve(options.data);
  const wantedPort = options.port ?? given.server.port;
  if (wantedPort && (await freePort(wantedPort)) !== wantedPort) {
    throw new InputError(`Port ${wantedPort} is taken: choose another with --port`);
  }
  const showsSample = options.recording === undefined && given.sources.length === 0;
  const recordingDir = showsSample ? SAMPLE : options.recording;
  const recording = recordingDir === undefined ? undefined : await readRecording(recordingDir);

  await serveUntilStopped(async (lifetime) => {
    const progress = (message: string): void => console.error(message);
    const stack = lifetime.own(await startStack({ dataDir, progress, signal: lifetime.signal }));
    void stack.exited.then(lifetime.fail);
    await migrate(stack.databaseUrl);

    const port = wantedPort || (await freePort(wantedPort ?? DEFAULT_PORT));
    const token = given.auth.token?.reveal() ?? keptToken(dataDir);
    const config = onStack(given, stack, token, port);
    if (recording && config.actions.length === 0) Object.assign(config, pretendRollback(config));
    const parts = await openParts(config, lifetime, recording && [recording.source]);
    await retireSample(parts.database, showsSample);
    progress('Starting the worker and the API');
    lifetime.own(await startWorker(parts)).stopped.catch(lifetime.fail);
    const { url } = lifetime.own(await startApi(parts, parts.telemetry.plugin, port));
    writeFileSync(join(dataDir, DEV_FILES.url), url);

    const client = new ApiClient(url, token);
    const sample = showsSample
      ? await triageSample(client, recording?.alertBody, lifetime.signal)
      : undefined;
    // A token that the user chose is theirs to keep out of terminals and logs.
    const shownToken = given.auth.token ? '$SITREP_TOKEN' : token;
    const link = url + (await createSignInLink(parts, token, sample ? `/incidents/${sample.id}` : '/'));
    console.log(
      welcome({ ...stack, url, link, token: shownToken, dataDir, sample, recording: options.recording }),
    );
  });
}

/** The same after a restart, so that an Alertmanager set up against it keeps working. */
function keptToken(dataDir: string): string {
  const file = join(dataDir, DEV_FILES.token);
  const token = (existsSync(file) && readFileSync(file, 'utf8').trim()) || newSecret();
  writeFileSync(file, token, { mode: 0o600 });
  return token;
}

function onStack(config: Config, stack: Stack, token: string, port: number): Config {
  return {
    ...config,
    logLevel: config.logLevel ?? 'warn',
    server: { publicUrl: `http://127.0.0.1:${port}`, ...config.server },
    auth: { ...config.auth, token: new Secret(token) },
    database: { ...config.database, url: new Secret(stack.databaseUrl) },
    temporal: {
      address: stack.temporalAddress,
      uiUrl: stack.temporalUiUrl,
      namespace: 'default',
      taskQueue: config.temporal.taskQueue,
    },
  };
}

/** A recording has nothing to roll back, but it can show how approval works. Nothing is ever sent. */
function pretendRollback({ approvals }: Config): Pick<Config, 'actions' | 'approvals'> {
  const hook = { type: 'hook', url: 'https://deploys.invalid/rollback', secret: newSecret(), rollback: true };
  const { actions } = configFrom({ actions: [{ name: 'rollback', ...hook }] });
  return { actions, approvals: { ...approvals, dryRun: true } };
}
