import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { startShop } from '../support/shop.ts';
import { runSitrep, scratchDir } from '../support/sitrep.ts';
import { startJaeger } from '../support/traces/jaeger.ts';

const dir = scratchDir();
let jaeger: Awaited<ReturnType<typeof startJaeger>>;
let shop: Awaited<ReturnType<typeof startShop>>;
beforeAll(async () => {
  jaeger = await startJaeger(dir);
  shop = await startShop(() => ({}), jaeger);
  await shop.baseline();
}, 240_000);
afterAll(async () => {
  await Promise.all([shop?.stop(), jaeger?.stop()]);
  rmSync(dir, { recursive: true, force: true });
});

it('finds a delay between two services that shows in neither, and cites a trace that Jaeger has', async () => {
  await shop.control.post('/fault', { service: 'payments', fault: 'delay' });

  const { brief } = await shop.incident();
  expect(brief.verdict).toBe('likely_cause');
  expect(brief.suspects[0]).toMatchObject({ service: 'payments', cause: 'network' });

  const cited = brief.evidence.find((one) => one.category === 'traces' && one.service === 'payments');
  expect(cited.digest).toMatch(
    /^calls from checkout to payments spend 3(\.\d)? s outside payments's own span/,
  );
  const [{ typical, baseline }] = cited.details;
  expect(typical.duration - baseline.duration).toBeGreaterThan(2000);
  expect(cited.link).toBe(`${jaeger.url}/trace/${typical.traceId}`);
  const { data } = await (await fetch(`${jaeger.url}/api/traces/${typical.traceId}`)).json();
  expect(data[0].spans).toHaveLength(7);
}, 120_000);

it('sets up a real Jaeger with init, and passes doctor', async () => {
  const config = join(dir, 'sitrep.yaml');
  const { code, stderr } = await runSitrep(['init', '--jaeger', jaeger.url, '--out', config]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('checkout, inventory') });
  const { stdout } = await runSitrep(['doctor', '--config', config]);
  expect(stdout).toMatch(/^ok +jaeger traces +\d+ traces through 4 services/m);
});
