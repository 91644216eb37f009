import fc from 'fast-check';
import { readRecord } from '../../../../analysis/logs/record.ts';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';

test.each([
  ['2026-03-01T10:00:00.123Z ERROR pool timeout', 'error', 'pool timeout'],
  ['10:00:00.1 [main] WARN  Cart.java:42 - low stock', 'warn', 'low stock'],
  ['[Sun Mar 01 10:00:00 2026] [core:error] no such file', 'error', 'no such file'],
  ['E0301 10:00:00.000000 sync failed', 'error', 'sync failed'],
  ['INFO retrying after ERROR from upstream', 'info', 'retrying after ERROR from upstream'],
  ['\u001b[31mERROR\u001b[0m no disk', 'error', 'no disk'],
  ['no error was found', null, 'no error was found'],
  ['disk check gave ERROR twice', 'error', 'disk check gave ERROR twice'],
  [
    '{"level":50,"msg":"charge failed","err":{"message":"declined"},"user":"ann"}',
    'error',
    'charge failed: declined',
  ],
  ['{"severity":"WARNING","path":"/cart","tags":["a"]}', 'warn', 'path="/cart" tags=["a"]'],
  ['{"level":"info","msg":"served","status":503}', 'error', 'served status=503'],
  ['ts=1 level=warn msg="slow \\"query\\"" user=ann', 'warn', 'slow "query"'],
  ['"GET /cart HTTP/1.1" 502 12', 'error', '"GET /cart HTTP/1.1" 502 12'],
  ['"GET /cart HTTP/1.1" 200 502', null, '"GET /cart HTTP/1.1" 200 502'],
  ['Traceback (most recent call last):\n  File "a.py", line 1\nKeyError: k', 'fatal', 'KeyError: k'],
  ['{"cut short": tr}', null, '{"cut short": tr}'],
])('reads %s', (message, level, text) => {
  expect(readRecord({ message })).toMatchObject({ level, text });
});

test("the source's level and trace id come before those in the text", () => {
  const record = readRecord({ message: `INFO trace_id=${TRACE} hello`, level: 'Error', traceId: 'given' });
  expect(record).toMatchObject({ level: 'error', traceId: 'given', text: 'hello' });
});

test.each([
  [`INFO TraceID: ${TRACE} hello`, TRACE],
  [`{"msg":"hello","traceId":"${TRACE}"}`, TRACE],
  [`traceparent=00-${TRACE}-00f067aa0ba902b7-01`, TRACE],
  [`INFO [cart,${TRACE},00f067aa0ba902b7] hello`, TRACE],
  [`INFO trace_id=${'0'.repeat(32)} hello`, undefined],
])('finds the trace id in %s', (message, traceId) => {
  expect(readRecord({ message }).traceId).toBe(traceId);
});

test('any JSON or text can be read, and only blank text reads as nothing', () => {
  fc.assert(
    fc.property(fc.oneof(fc.json(), fc.string({ unit: 'binary' })), (message) => {
      expect(readRecord({ message }).text === '').toBe(message.trim() === '');
    }),
  );
});

test.each([
  ['2026-03-10T09:20:07.1Z {"level":"error","msg":"redis down"}', 'error', 'redis down'],
  ['2026-03-10 09:20:07.123456 E | etcdserver: no leader', 'error', 'etcdserver: no leader'],
  [
    'Mar 10 09:20:07 host kernel: [12.3] Out of memory: Killed process 7',
    'fatal',
    '[12.3] Out of memory: Killed process 7',
  ],
  [
    "Mar 10 09:20:07 host systemd[1]: a.service: Failed with result 'signal'.",
    'error',
    "a.service: Failed with result 'signal'.",
  ],
  [
    'ERROR [Read-2] 2026-03-10 09:20:07,123 Proxy.java:20 - too many tombstones',
    'error',
    'too many tombstones',
  ],
  ['[2026-03-10T09:20:07Z ERROR shop::db] pool timed out', 'error', 'pool timed out'],
  ['10. März 2026 09:20:07 FEHLER Verbindung abgelehnt', 'error', 'Verbindung abgelehnt'],
  ['{"when":"2026-03-10T09:20:07Z","sev":"E","what":"ledger is gone"}', 'error', 'ledger is gone'],
  [
    '2026-03-10 09:20:07.123 ERROR 1 --- [main] o.s.Reporter : \n***\nFAILED\n***\nDescription:\nPort in use',
    'error',
    'FAILED: Port in use',
  ],
])('%j is at %s and says %j', (message, level, text) => {
  expect(readRecord({ message })).toMatchObject({ level, text });
});
