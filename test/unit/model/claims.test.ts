import { resolve } from 'node:path';
import { readContents } from '../../../cli/eval/contents.ts';
import { readRecording, readTruth } from '../../../connectors/recording/index.ts';
import { entityNamed } from '../../../domain/entity.ts';
import { Random } from '../../../domain/random.ts';
import { MINUTE, toIso } from '../../../domain/time.ts';
import { checkClaim } from '../../../model/claims.ts';
import { ClaimType } from '../../../model/draft.ts';
import type { Fact } from '../../../model/facts.ts';
import { ONSET, recordIncident } from '../../support/model-incident.ts';
import { type Case, caseOf, caseWith, type Said } from './grounds.ts';

const GOLDEN = [
  'bad-deploy',
  'innocent-deploy',
  'two-faults',
  'recovered',
  'logs-unavailable',
  'false-alarm',
];
const cases: Record<string, Case> = {};

/** A shop whose recommendations slow down. Its metrics have no units, and it has no deploys. */
function slowShop(): Case {
  const onset = Date.UTC(2026, 0, 5, 16, 34);
  const fact = (digest: string, symptom: string, more: object = {}) => {
    const [service] = digest.split(' ');
    const citation = { kind: 'metric', service, digest };
    const observation = {
      type: 'anomaly',
      entity: entityNamed(service),
      symptom,
      since: onset,
      strength: 0.9,
    };
    return {
      citation,
      kind: 'metrics',
      stepMs: 5000,
      observation: { ...observation, citation, ...more },
    } as Fact;
  };
  const facts = [
    fact('frontend latency at 9,288 (normally 31)', 'latency', { amount: { perRequest: 9257 } }),
    fact('recommend latency at 9,425 (normally 4.8)', 'latency', { amount: { perRequest: 9420 } }),
    fact('catalog latency at 900 (normally 0.49)', 'latency', { amount: { perRequest: 900 } }),
    fact('cart stopped logging "card charged": 0 lines since 16:34, 199 before', 'other'),
    fact('cart network at 44 (normally 79)', 'other'),
    fact('recommend throttling at 0.012 (normally 0)', 'cpu', { since: onset + 60_000 }),
    fact('frontend requests at 14/s (normally 28/s)', 'traffic_drop'),
    fact('cart requests at 14/s (normally 28/s)', 'traffic_drop'),
    fact('frontend success rate at 99.7% (normally 99.9%)', 'errors', { type: 'healthy', since: null }),
  ];
  const relations = ['frontend recommend', 'frontend cart', 'recommend catalog'].map((call) => {
    const [from, to] = call.split(' ').map((name) => entityNamed(name));
    return { from, to, type: 'calls' as const };
  });
  return caseWith({ facts, relations, onset }, { lead: undefined, reranked: [] });
}

beforeAll(async () => {
  for (const name of GOLDEN) cases[name] = await caseOf(await readRecording(`examples/incidents/${name}`));
  cases.shop = slowShop();
}, 300_000);

const errors = (service: string) => new RegExp(`^${service} errors at`);
const slow = (service: string) => new RegExp(`^${service} (p90 )?latency at`);
const [DEPLOY, COLUMN, WAITS] = [/deployed as/, /currency_code/, /waited/];
const [BAD, INNOCENT] = GOLDEN;

describe('a true statement has a form that passes', () => {
  // One more has none: that a latency is twice the alert's threshold.
  test.each<[string, string, Said[], RegExp]>([
    [
      'the release queries a missing column',
      BAD,
      [
        ['follows_change', COLUMN, DEPLOY],
        ['changed', COLUMN],
      ],
      /v2\.14\.0.*errors in payments began.*currency_code/,
    ],
    [
      'nothing is charged any more',
      'shop',
      [['changed', /stopped logging/]],
      /stopped logging "card charged": 0 lines/,
    ],
    [
      'the callers are victims',
      BAD,
      [
        ['victim_of', /^checkout logged/, COLUMN],
        ['victim_of', /^storefront logged/, COLUMN],
      ],
      /checkout may be due to errors in payments.*storefront may be due to errors in payments/,
    ],
    [
      'a rollback should stop it',
      BAD,
      [['follows_change', errors('payments'), DEPLOY]],
      /replacing v2\.13\.2; errors in payments began/,
    ],
    [
      'inventory is unaffected',
      BAD,
      [['healthy', errors('inventory'), slow('inventory')]],
      /^Nothing that was read shows clear trouble in inventory\.$/,
    ],
    [
      'storefront fails as its calls do',
      BAD,
      [['accounts_for', /^storefront errors calling/, errors('storefront')]],
      /storefront's calls to checkout are (9\d|10\d)% of the errors in storefront/,
    ],
    [
      'latency is flat',
      BAD,
      [['steady', slow('storefront'), slow('checkout')]],
      /^No sign of added latency in storefront and checkout\.$/,
    ],
    [
      'inventory queues for connections',
      INNOCENT,
      [
        ['changed', WAITS],
        ['victim_of', /^checkout p90 latency calling inventory/, slow('inventory')],
      ],
      /database connection.*calls to inventory may be due to added latency in inventory/,
    ],
    [
      'checkout only waits',
      INNOCENT,
      [
        ['changed', DEPLOY],
        ['accounts_for', /^checkout p90 latency calling inventory/, slow('checkout')],
      ],
      /v1\.9\.0.*is (9\d|10\d)% of the added latency in checkout/,
    ],
    ['the pool looks exhausted', INNOCENT, [['changed', WAITS]], /551 lines since 13:39, none before/],
    ['inventory is far from normal', INNOCENT, [['changed', slow('inventory')]], /at 3 s \(normally 55 ms\)/],
    [
      'no service shows errors',
      INNOCENT,
      [
        ['steady', ...['storefront', 'checkout', 'payments'].map(errors)],
        ['quote', errors('inventory')],
      ],
      /^No sign of errors in storefront, checkout and payments\. inventory errors at 0%/,
    ],
    ['inventory logged its waits', INNOCENT, [['quote', WAITS]], /^inventory logged "waited/],
    [
      'recommend accounts for the delay',
      'shop',
      [['accounts_for', slow('recommend'), slow('frontend')]],
      /recommend is 102% of the added latency in frontend/,
    ],
    ['recommend is slow', 'shop', [['changed', slow('recommend')]], /9,425 \(normally 4\.8\), since 16:34/],
    [
      'the drops are effects',
      'shop',
      [['victim_of', /^cart requests/, /^frontend requests/]],
      /in cart may be due to a drop in activity in frontend, which is upstream/,
    ],
    ['catalog is a tenth of it', 'shop', [['accounts_for', slow('catalog'), slow('recommend')]], /is 10% of/],
    [
      'throttling came later',
      'shop',
      [['before', slow('recommend'), /throttling/]],
      /came (1 minute|60 seconds) before CPU pressure/,
    ],
    [
      'users see no errors',
      'shop',
      [
        ['steady', /success rate/],
        ['changed', slow('frontend')],
      ],
      /^No sign of errors in frontend\. frontend latency/,
    ],
  ])('%s', (_, name, claims, sentences) => {
    const checked = cases[name].check(claims);
    expect(checked.dropped).toEqual([]);
    expect(checked.claims.map(({ text }) => text).join(' ')).toMatch(sentences);
  });
});

describe('the nearest forms of a false statement', () => {
  // Each claim is dropped for the reason given, or says what is so in place of what was meant.
  test.each<[string, string, Said[], (string | RegExp)[]]>([
    [
      'errors fell after the deploy',
      BAD,
      [
        ['steady', errors('payments')],
        ['follows_change', errors('payments'), DEPLOY],
      ],
      ['form', /errors in payments began/],
    ],
    [
      'the culprit is healthy',
      BAD,
      [
        ['healthy', errors('payments')],
        ['healthy', slow('payments')],
      ],
      ['form', 'contradicted'],
    ],
    [
      'it was rolled back and has recovered',
      BAD,
      [
        ['healthy', DEPLOY],
        ['changed', DEPLOY],
      ],
      ['form', /^payments deployed as v2\.14\.0/],
    ],
    [
      'inventory has the errors',
      BAD,
      [
        ['changed', errors('inventory')],
        ['quote', errors('inventory')],
      ],
      ['form', /^inventory errors at 0%/],
    ],
    [
      'it ran out of memory',
      BAD,
      [['changed', errors('payments')]],
      [/^payments errors at [^a-z]*\(normally 0%\), since [\d:]+\.$/],
    ],
    [
      'the old version has the bug',
      BAD,
      [
        ['follows_change', DEPLOY, COLUMN],
        ['before', COLUMN, DEPLOY],
      ],
      ['form', 'order'],
    ],
    [
      'customers were charged twice',
      BAD,
      [['quote', COLUMN]],
      [/^payments logged "charge failed.*": \d+ lines since/],
    ],
    ['the release added an N+1 query', INNOCENT, [['victim_of', WAITS, DEPLOY]], ['form']],
    [
      'the release leaks connections in inventory',
      INNOCENT,
      [['follows_change', WAITS, DEPLOY]],
      ['service'],
    ],
    ['storefront slowed first', INNOCENT, [['before', slow('storefront'), slow('inventory')]], ['order']],
    ['inventory was deployed', INNOCENT, [['follows_change', slow('inventory'), DEPLOY]], ['service']],
    [
      'inventory calls checkout',
      INNOCENT,
      [
        ['victim_of', slow('inventory'), slow('checkout')],
        ['accounts_for', slow('checkout'), slow('inventory')],
      ],
      ['path', 'path'],
    ],
    [
      'a count is a duration',
      INNOCENT,
      [['changed', WAITS]],
      [/"waited <\*> ms for a database connection": 551 lines/],
    ],
    ['another version was deployed', INNOCENT, [['changed', DEPLOY]], [/^checkout deployed as v1\.9\.0 /]],
    [
      'traffic doubled and overloaded it',
      'shop',
      [
        ['victim_of', slow('recommend'), /^frontend requests/],
        ['changed', /^frontend requests/],
      ],
      ['form', /at 14\/s \(normally 28\/s\)/],
    ],
    [
      'throttling came first',
      'shop',
      [
        ['before', /throttling/, slow('recommend')],
        ['victim_of', slow('recommend'), /throttling/],
      ],
      ['order', 'path'],
    ],
    [
      'success is failure',
      'shop',
      [
        ['changed', /success rate/],
        ['quote', /success rate/],
      ],
      ['form', /success rate at 99\.7%/],
    ],
    ['what was never read is clean', 'shop', [['nothing_found', slow('recommend')]], ['form']],
    [
      'cart is the slow one',
      'shop',
      [
        ['accounts_for', /^cart network/, slow('frontend')],
        ['changed', /^cart network/],
      ],
      ['size', /^cart network at 44/],
    ],
    ['its CPU is at 95%', 'shop', [['changed', /throttling/]], [/throttling at 0\.012/]],
  ])('%s', (_, name, claims, fates) => {
    const outcomes = claims.map((claim) => {
      const {
        claims: [kept],
        dropped,
      } = cases[name].check([claim]);
      return kept?.text ?? dropped[0].reason;
    });
    expect(outcomes).toEqual(
      fates.map((fate) => (typeof fate === 'string' ? fate : expect.stringMatching(fate))),
    );
  });
});

describe('an action', () => {
  const rollBack = (service: string, version: string) => ({
    action: { name: 'undo', parameters: { service, version } },
  });
  const follows: Said = ['follows_change', errors('payments'), DEPLOY];

  test('goes back only to the version that a verified deploy replaced', () => {
    expect(cases[BAD].check([follows], rollBack('payments', 'v2.13.2')).suggestion).toMatchObject({
      action: 'undo',
    });
    expect(cases[BAD].check([follows], rollBack('payments', 'v1')).suggestion).toBeNull();
  });

  test('touches only the lead', () => {
    const innocent: Said = ['follows_change', slow('checkout'), DEPLOY];
    const checked = cases[INNOCENT].check([innocent], {
      lead: 'checkout',
      ...rollBack('checkout', 'v1.8.3'),
    });
    expect(checked).toMatchObject({ claims: [{}], lead: null, suggestion: null });
  });

  test('gets no support from a guess', () => {
    const { check, idFor } = cases[BAD];
    const hypothesis = {
      service: 'payments',
      mechanism: 'out_of_memory' as const,
      evidence: [idFor(COLUMN)],
    };
    const checked = check([], {
      hypothesis,
      action: { name: 'restart', parameters: { service: 'payments' } },
    });
    expect(checked).toMatchObject({ claims: [], hypothesis: { service: 'payments' }, suggestion: null });
  });
});

/** Judges a sentence by the recording's raw series, calls and truth, and by the figures of what it cites. */
async function oracleFor(dir: string) {
  const { series, edges } = await readContents(await readRecording(dir));
  const { service: culprit, startedAt = toIso(ONSET) } = (await readTruth(dir))!;
  const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const rose = (service: string, what: RegExp) =>
    series
      .filter((one) => one.service === service && what.test(one.metric) && !one.metric.includes('_to_'))
      .some(({ times, values }) => {
        const during = (isFaulty: boolean) =>
          Array.from(values).filter(
            (value, at) => Number.isFinite(value) && times[at] >= Date.parse(startedAt) === isFaulty,
          );
        return mean(during(true)) > 2 * mean(during(false)) + 0.02;
      });
  const calls = (from: string, to: string): boolean =>
    edges.some(([caller, callee]) => caller === from && (callee === to || calls(callee, to)));
  const began = (cited) => Date.parse(cited.deploy?.time ?? cited.since);
  const moved = (cited) => cited.kind !== 'metric' || cited.observed !== cited.normal;
  const isUnwell = (cited) =>
    cited.kind !== 'result' && cited.kind !== 'deploy' && cited.since !== null && moved(cited);

  return (text: string, cited: Fact['citation'][]): boolean => {
    const [first, second] = cited;
    const served = cited.filter(({ digest }) => !digest.includes(' calling ')).map(({ service }) => service);
    const absent = /^No sign of (errors|added latency)?/.exec(text);
    if (absent) {
      const what = absent[1] === 'errors' ? /error/ : /latency/;
      return !cited.some(isUnwell) && (!absent[1] || !served.some((service) => rose(service, what)));
    }
    if (text.startsWith('Nothing that was read'))
      return served.every((service) => service !== culprit && !rose(service, /error|latency/));
    if (/ came .* before /.test(text)) return began(first) < began(second);
    if (/; .* began /.test(text))
      return isUnwell(first) && first.service === second.service && began(second) <= began(first) + 60_000;
    if (text.endsWith('which it depends on.'))
      return (
        cited.every(isUnwell) &&
        calls(first.service, second.service) &&
        began(second) <= began(first) + 60_000
      );
    if (text.endsWith('upstream of it.'))
      return cited.every(isUnwell) && calls(second.service, first.service);
    if (text.startsWith('Per '))
      return (
        cited.every(isUnwell) && (first.service === second.service || calls(second.service, first.service))
      );
    return cited.length === 1 && text.includes(first.digest);
  };
}

test('of 10,000 random claims about each golden incident, none that passes is false', async () => {
  const random = new Random(19);
  // The golden incidents have no empty read, and nothing in them comes clearly before anything else.
  const earlier = { service: 'checkout', version: 'v2', time: toIso(ONSET - 10 * MINUTE) };
  const made = await Promise.all([recordIncident(), recordIncident({ deploys: [earlier] })]);
  for (const dir of made) cases[dir] = await caseOf(await readRecording(dir));
  const names = [...GOLDEN, ...made];
  const oracles = await Promise.all(names.map((name) => oracleFor(resolve('examples/incidents', name))));
  const passed = new Set<string>();
  const lies = new Set<string>();
  for (let n = 0; n < 10_000 * names.length; n++) {
    const at = n % names.length;
    const { grounds } = cases[names[at]];
    const type = random.pick(ClaimType.options);
    const evidence = Array.from({ length: random.pick([1, 1, 2, 2, 2, 3]) }, () =>
      random.pick([...grounds.cited.keys()]),
    );
    const claim = checkClaim({ type, evidence }, grounds);
    if ('reason' in claim) continue;
    passed.add(type);
    if (
      !oracles[at](
        claim.text,
        claim.facts.map(({ citation }) => citation),
      )
    )
      lies.add(`${names[at]}: ${claim.text}`);
  }
  expect([...lies]).toEqual([]);
  expect([...passed].sort()).toEqual(ClaimType.options.toSorted());
});
