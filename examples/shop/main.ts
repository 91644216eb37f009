import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { DEV_FILES } from '../../cli/api-client.ts';
import { readText } from '../../cli/stack/child.ts';
import { InputError, errorMessage } from '../../domain/errors.ts';
import { controlApi } from './control.ts';
import { startMonitoring } from './monitoring.ts';
import { Shop, type SitrepAddress } from './shop.ts';

const DEV_DATA = '.sitrep';

/** Default: the `sitrep dev` of this folder, whose token goes to no other server. */
function findSitrep(given: string | undefined): SitrepAddress {
  const kept = (file: string): string => readText(join(DEV_DATA, file)).trim();
  const url = given?.replace(/\/$/, '') ?? kept(DEV_FILES.url);
  if (!url) throw new InputError('Start Sitrep first: npm start -- --config examples/shop/sitrep.yaml');
  const token = process.env.SITREP_TOKEN || (url === kept(DEV_FILES.url) && kept(DEV_FILES.token));
  if (!token) throw new InputError(`Set SITREP_TOKEN to a token of the Sitrep at ${url}`);
  return { url, token };
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      sitrep: { type: 'string' },
      data: { type: 'string', default: join(DEV_DATA, 'shop') },
      port: { type: 'string', default: '7480' },
      'prometheus-port': { type: 'string', default: '7490' },
      'alertmanager-port': { type: 'string', default: '7493' },
    },
  });
  const sitrep = findSitrep(values.sitrep);
  const dataDir = resolve(values.data);
  const ports = {
    prometheus: Number(values['prometheus-port']),
    alertmanager: Number(values['alertmanager-port']),
  };
  const shop = await Shop.start(join(dataDir, 'logs'), sitrep);
  const monitoring = await startMonitoring(dataDir, ports, shop.state(), sitrep);
  const url = await controlApi(shop, monitoring).listen({ host: '127.0.0.1', port: Number(values.port) });

  const curl = (path: string, body: object): string =>
    `  curl ${url}${path} -H 'content-type: application/json' -d '${JSON.stringify(body)}'`;
  console.log(
    [
      'The shop is open. Ctrl-C closes it.',
      `  Prometheus    ${monitoring.prometheusUrl}`,
      `  Alertmanager  ${monitoring.alertmanagerUrl}`,
      `  Sitrep        ${sitrep.url}`,
      '',
      'Give it a minute to show what is normal. Then break it, and mend it:',
      curl('/deploy', { service: 'payments', version: 'v2.14.0', bad: true }),
      curl('/rollback', { service: 'payments' }),
    ].join('\n'),
  );

  await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  shop.stop();
  await monitoring.stop();
}

// Whatever was started ends with this process, however it ends.
await main().catch((error: unknown) => {
  console.error(errorMessage(error));
  process.exit(error instanceof InputError ? 2 : 1);
});
process.exit();
