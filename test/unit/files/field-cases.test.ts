import { readFileSync } from 'node:fs';
import { LineGrouper } from '../../../analysis/logs/line-grouper.ts';
import { triageFolder } from '../../support/triage-folder.ts';

const CASES = 'test/fixtures/field-cases';
const triage = (name) => triageFolder(`${CASES}/${name}`);

test.each([
  ['crash--node-in-docker', 'fatal', 'Cannot read properties'],
  ['crash--python-in-cri', 'fatal', 'KeyError'],
  ['crash--rust-panic', 'fatal', 'index out of bounds'],
  ['crash--cri-streams-interleaved', 'error', 'ledger rejected'],
  ['quote--python-traceback', 'error', 'permission denied'],
  ['quote--java-caused-by', 'error', 'UnknownHostException'],
  ['quote--serilog-compact', 'error', 'pool was exhausted'],
  ['quote--rails', 'fatal', 'ConnectionTimeoutError'],
  ['quote--dotnet-console', 'error', 'tax service'],
  ['quote--nginx-status', 'error', 'GET /cart/<*> 502'],
  ['quote--nested-message', 'error', 'upstream reset'],
  ['quote--kubectl-timestamps', 'error', 'redis timed out'],
  ['level--journald', 'error', 'no space left'],
  ['level--otlp-number', 'error', 'rate table'],
  ['level--laravel', 'error', 'gateway declined'],
  ['level--syslog-priority', 'error', 'repository is locked'],
  ['level--mongodb', 'error', 'Error accepting'],
  ['level--pino-http-500', 'error', 'GET /items/<*> 500'],
  ['level--haproxy-503', 'error', 'GET /items/<*> 503'],
  ['level--gin-500', 'error', 'GET /items/<*> 500'],
  ['time--postgres-cet', 'error', 'too many clients'],
  ['time--envoy-json', 'error', 'GET /cart/<*> 503'],
  ['time--nginx-json', 'error', 'GET /cart/<*> 502'],
  ['time--loguru', 'error', 'queue is full'],
  ['time--month-first', 'error', 'connection pool exhausted'],
  ['service--container-named-app', 'error', 'redis timed out'],
  ['secret--cause-masked', 'error', 'token: connection refused'],
])('%s is found at %s, quoting "%s"', async (name, level, words) => {
  const { service } = JSON.parse(readFileSync(`${CASES}/${name}/alert.json`, 'utf8')).alerts[0].labels;
  const { brief, text } = await triage(name);
  expect(brief.evidence).toContainEqual(
    expect.objectContaining({ kind: 'log', service, level, template: expect.stringContaining(words) }),
  );
  expect(text).toContain(words);
});

test.each(['command-flag', 'sql-and-env', 'coloured-field', 'url-encoded'])(
  'secret--%s is masked everywhere',
  async (name) => {
    const { text, stored } = await triage(`secret--${name}`);
    expect(text).toContain('<redacted>');
    expect(text + stored).not.toMatch(/quietbadgerlamp|greenottercoat|jo\.doe/);
  },
);

test('patterns--cri-traceback is one pattern, as without its wrapper', () => {
  const group = (text) => {
    const [block, grouper] = [Buffer.from(text), new LineGrouper({ assign: true })];
    grouper.add(block, (start, end) => block.toString('utf8', start, end));
    return grouper.finish();
  };
  const wrapped = readFileSync(`${CASES}/patterns--cri-traceback/importer.log`, 'utf8');
  expect(group(wrapped).patterns).toMatchObject([{ count: 3 }]);
  expect(group(wrapped)).toEqual(group(wrapped.replace(/^\S+ stderr F /gm, '')));
});
