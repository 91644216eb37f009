const TIME = '2026-03-14T09:26:53Z';
const pretty = (value: unknown): string => JSON.stringify(value, null, 1);

export const DEPLOY = {
  service: 'cart',
  version: 'v2',
  time: TIME,
  commit: 'ab12',
  url: 'https://ci.example/1',
};

/** For the senders that have no example in test/fixtures/alerts. */
export const BODIES = new Map([
  [
    'generic',
    pretty({ alerts: [{ name: 'Down', service: 'cart', startsAt: TIME, labels: { pod: 'cart-0' } }] }),
  ],
  ['deploys', pretty([DEPLOY])],
  [
    'argocd',
    pretty({ app: 'cart', phase: 'Succeeded', labels: { env: 'prod' }, revisions: ['a'], startedAt: TIME }),
  ],
  [
    'github',
    pretty({
      deployment_status: { state: 'success', created_at: TIME, log_url: 'https://ci.example/1' },
      deployment: { sha: 'ab12', environment: 'prod', payload: { service: 'cart' } },
      repository: { name: 'shop' },
    }),
  ],
]);

export const RECORDING = new Map([
  [
    'metrics.csv',
    [
      'time,cart/errors,db/cpu\n1773480400,0.5,12\n1773480415,,"1,234.5"\n',
      `Time;"a/b"\n${TIME};0,25\n`,
      `Time,"rt{service=""cart"", quantile=""0.9""}",db/disk\n2026-03-14 09:26:53,1.2 s,5 MiB/s\n`,
      `Time,pod,Metric,Value\n${TIME},cart-0,requests,1.2K req/s\n`,
    ],
  ],
  [
    'metrics.json',
    [
      pretty({
        data: { result: [{ metric: { __name__: 'up', job: 'cart' }, values: [[1773480400, '1']] }] },
      }),
    ],
  ],
  [
    'logs.jsonl',
    [`{"time":"${TIME}","service":"cart","message":"timeout after 5 ms","level":"warn","weight":2}\n`],
  ],
  [
    'traces.jsonl',
    [
      '{"resourceSpans":[{"scopeSpans":[{"spans":[{"traceId":"a1","spanId":"b2","kind":2,"status":{"code":2},"startTimeUnixNano":"1773480413000000000","endTimeUnixNano":"1773480414000000000"}]}]}]}\n',
      '{"data":[{"spans":[{"traceID":"a1","spanID":"b2","startTime":1773480413000000,"duration":5,"tags":[{"key":"error","value":true}]}]}]}\n',
      '[{"traceId":"a1","id":"b2","kind":"SERVER","timestamp":1773480413000000,"duration":5,"localEndpoint":{"serviceName":"cart"}}]\n',
    ],
  ],
  ['deploys.json', [pretty([DEPLOY])]],
  ['topology.json', [pretty({ edges: [['cart', 'db']] })]],
  ['series.json', [pretty([{ column: 'db/cpu', service: 'db', metric: 'cpu' }])]],
  ['logs.read.json', [pretty({ failed: false, gaps: ['slow'] })]],
  ['truth.json', [pretty({ service: 'cart', startedAt: TIME })]],
]);

export const LOGS = [
  `${TIME} ERROR [main] Cart.java:42 save failed trace_id=0af7651916cd43dd\njava.io.IOException: reset\n\tat a.B.c(B.java:1)\n`,
  `{"time":"${TIME}","level":50,"msg":"GET /cart/12 took 5ms","err":{"message":"reset"}}\n`,
  `ts=${TIME} level=warn msg="pool timeout" service=cart\n`,
  `${TIME} stdout P half\n${TIME} stdout F  a line\n`,
  `{"log":"\\u001b[31mpanic\\u001b[0m\\n","stream":"stderr","time":"${TIME}"}\n`,
  `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"timeUnixNano":"1773480413000000000","body":{"intValue":1}}]}]}]}\n`,
  'Mar 14 09:26:53 host cart[1]: failed\nTraceback (most recent call last):\n  File "a.py", line 1\nKeyError: 1\n',
  '10.0.0.1 - - [14/Mar/2026:09:26:53 +0000] "GET /cart/1?a=b HTTP/1.1" 502 11 "-" "curl/8"\n',
  `<27>1 ${TIME} host cart 7 - [a b="c"] 03/14/2026 9:26:53 AM CET [error] lost:\n`,
  `{"MESSAGE":"thread 'main' panicked at a.rs:1:1:\\nno","PRIORITY":"3","__REALTIME_TIMESTAMP":"1773480413000000"}\n`,
  `[pod/cart-0/app] ${TIME} fail: Shop.Cart[1]\n[pod/cart-0/app]       System.Exception: a ---> b\n`,
];

const call = { name: 'query_logs', arguments: '{"service":"cart"}' };
export const TRAJECTORIES = [
  {
    id: 'chat',
    messages: [
      { role: 'user', content: [{ type: 'text', text: 'No, I meant the cart. This is useless!' }] },
      { role: 'assistant', content: 'Let me look again', tool_calls: [{ id: 'a', function: call }] },
      { role: 'tool', tool_call_id: 'a', content: 'Error: 429 rate limit' },
    ],
  },
  {
    input: 'Why is it down?',
    output: [
      { type: 'function_call', call_id: 'a', ...call },
      { type: 'function_call_output', call_id: 'a', output: '{"error":{"message":"not found"}}' },
    ],
  },
  [
    { from: 'human', value: 'Thanks, that worked' },
    { from: 'function_call', value: JSON.stringify(call) },
    { from: 'observation', value: '[]' },
    { from: 'gpt', value: 'Nothing was found' },
  ],
].map(pretty);

export const SECRETS = [
  'login password="hunter2" Authorization: Bearer abc123def456ghi7 ana@example.com',
  'postgres://app:pw@db/shop 4111 1111 1111 1111 +44 20 7946 0958 {\\"token\\":\\"x\\"}',
];

export const TIMES = [TIME, 'Sat, 14 Mar 2026 09:26:53 +0100', '14.03.2026 9:26 pm', '1773480413.5'];

export const SETTINGS = `server:
  port: 7400
  publicUrl: https://sitrep.example
auth:
  tokens: [{ name: ci, role: sender, token: '\${TOKEN:-0123456789abcdef}' }]
  trustedProxies: [10.0.0.0/8]
sources:
  - &metrics { type: prometheus, url: 'https://metrics.example', timeout: 15s, proxy: 'http://proxy.example' }
  - { type: files, paths: [a.log], timezone: Europe/Berlin }
actions:
  - { name: undo, type: hook, url: 'https://ci.example', secret: 0123456789abcdef }
topology:
  cart: [db]
redact:
  patterns: ['id-\\d+']
`;
