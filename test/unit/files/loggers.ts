const { raw } = String;

/**
 * A logger, an ordinary line of its, a failure, and the level and words that a reader should be shown. `§c` is the
 * clock, `§e` the same in Unix seconds, and `§n` a number that differs from line to line. Model-labelled.
 */
export const LOGGERS: [name: string, ordinary: string, failure: string, level: string, words: string][] = [
  [
    'Caddy',
    raw`{"level":"info","ts":§e.25,"logger":"http.log.access","msg":"handled request","request":{"remote_ip":"10.0.0.7","method":"GET","host":"shop.test","uri":"/items/§n"},"duration":0.01,"status":200}`,
    raw`{"level":"error","ts":§e.25,"logger":"http.log.error","msg":"no upstreams available","request":{"remote_ip":"10.0.0.7","method":"GET","host":"shop.test","uri":"/items/§n"},"duration":0.01,"status":503,"err_id":"k§n"}`,
    'error',
    'no upstreams available',
  ],
  [
    'ClickHouse',
    '2026.03.10 §c.414235 [ §n ] {f1e16e4a-075e-436f-9bd2-da2f5d230§n} <Information> executeQuery: Read §n rows',
    '2026.03.10 §c.414235 [ §n ] {f1e16e4a-075e-436f-9bd2-da2f5d230§n} <Error> executeQuery: Code: 241. DB::Exception: Memory limit (total) exceeded: would use §n MiB',
    'error',
    'Memory limit',
  ],
  [
    'CockroachDB',
    'I260310 §c.851059 §n server/status/runtime.go:569 ⋮ [n1] §n  runtime stats: §n goroutines',
    'E260310 §c.851059 §n kv/kvserver/queue.go:1142 ⋮ [n1,s1] §n  replica unavailable: lost quorum',
    'error',
    'lost quorum',
  ],
  [
    'Elixir',
    '§c.352 request_id=F§n [info] Sent 200 in §nms',
    '§c.352 [error] GenServer #PID<0.§n.0> terminating\n** (DBConnection.ConnectionError) connection not available\n    (db_connection 2.6.0) lib/db_connection.ex:972: DBConnection.run/3\n    (stdlib 5.2) proc_lib.erl:241: :proc_lib.init_p_do_apply/3\nLast message: :tick',
    'error',
    'connection not available',
  ],
  [
    '.NET JSON console',
    raw`{"Timestamp":"2026-03-10T§c.000Z","EventId":2,"LogLevel":"Information","Category":"Shop.Orders","Message":"Order §n saved","State":{"Id":§n}}`,
    raw`{"Timestamp":"2026-03-10T§c.000Z","EventId":1,"LogLevel":"Error","Category":"Microsoft.AspNetCore.Diagnostics.ExceptionHandlerMiddleware","Message":"An unhandled exception has occurred while executing the request.","Exception":"System.InvalidOperationException: Save failed ---\u003E System.Net.Sockets.SocketException (111): Connection refused    at Shop.Orders.Save() in /src/Orders.cs:line 41    --- End of inner exception stack trace ---    at Shop.Api.Post()","State":{}}`,
    'error',
    'Connection refused',
  ],
  [
    'AWS Lambda',
    '2026-03-10T§c.914Z\t4313b4aa-a754-4aa3-ae46-17659b31f§n\tINFO\tresized image §n',
    '2026-03-10T§c.914Z\t4313b4aa-a754-4aa3-ae46-17659b31f§n\tERROR\tInvoke Error \t' +
      raw`{"errorType":"AccessDenied","errorMessage":"bucket policy forbids this","stack":["AccessDenied: bucket policy forbids this","    at put (/var/task/index.js:22:13)"]}`,
    'error',
    'bucket policy forbids',
  ],
  [
    'Elasticsearch',
    '[2026-03-10T§c,123][INFO ][o.e.c.m.MetadataMappingService] [node-1] [orders/a§n] update_mapping',
    '[2026-03-10T§c,123][ERROR][o.e.x.m.c.n.NodeStatsCollector] [node-1] collector failed\norg.elasticsearch.common.breaker.CircuitBreakingException: [parent] Data too large\n\tat org.elasticsearch.indices.Breaker.check(Breaker.java:§n) ~[elasticsearch-8.13.0.jar:?]',
    'error',
    'Data too large',
  ],
  [
    'RabbitMQ',
    '2026-03-10 §c.123456+00:00 [info] <0.§n.0> accepting AMQP connection <0.§n.0> (10.0.0.7:5§n -> 10.0.0.9:5672)',
    '2026-03-10 §c.123456+00:00 [error] <0.§n.0> closing AMQP connection <0.§n.0> (10.0.0.7:5§n -> 10.0.0.9:5672):\n2026-03-10 §c.123456+00:00 [error] <0.§n.0> missed heartbeats from client, timeout: 60s',
    'error',
    'missed heartbeats',
  ],
  [
    'Apache error log',
    '[Tue Mar 10 §c.123456 2026] [ssl:info] [pid §n:tid 1§n] [client 10.0.0.7:5§n] AH01964: Connection to child 3 established',
    '[Tue Mar 10 §c.123456 2026] [proxy:error] [pid §n:tid 1§n] (111)Connection refused: AH00957: HTTP: attempt to connect to 10.0.0.9:8080 (app) failed',
    'error',
    'Connection refused',
  ],
  [
    'Vault',
    raw`{"@level":"info","@message":"revoked lease","@module":"expiration","@timestamp":"2026-03-10T§c.123456Z","lease_id":"db/§n"}`,
    raw`{"@level":"error","@message":"failed to revoke lease","@module":"expiration","@timestamp":"2026-03-10T§c.123456Z","error":"role does not exist","lease_id":"db/§n"}`,
    'error',
    'role does not exist',
  ],
  [
    'Sidekiq',
    '2026-03-10T§c.123Z pid=7 tid=g§n class=MailJob jid=a§nf0 elapsed=0.§n INFO: done',
    '2026-03-10T§c.123Z pid=7 tid=g§n ERROR: Net::SMTPServerBusy: 421 too many connections',
    'error',
    'too many connections',
  ],
  [
    'uWSGI',
    '[pid: 9|app: 0|req: §n/§n] 10.0.0.7 () {34 vars in §n bytes} [Tue Mar 10 §c 2026] GET /items/§n => generated §n bytes in 4 msecs (HTTP/1.1 200) 2 headers in 71 bytes (1 switches on core 0)',
    '[pid: 9|app: 0|req: §n/§n] 10.0.0.7 () {34 vars in §n bytes} [Tue Mar 10 §c 2026] GET /items/§n => generated §n bytes in 4 msecs (HTTP/1.1 500) 2 headers in 71 bytes (1 switches on core 0)',
    'error',
    '500',
  ],
  [
    'NLog',
    '2026-03-10 §c.1234|INFO|Shop.Orders|Order §n saved',
    '2026-03-10 §c.1234|ERROR|Shop.Orders|Order §n failed|System.TimeoutException: The ledger did not answer\n   at Shop.Orders.Save() in /src/Orders.cs:line 41',
    'error',
    'ledger did not answer',
  ],
  [
    'SQL Server',
    '2026-03-10 §c.12 spid§n      Log was backed up. Database: shop',
    "2026-03-10 §c.12 spid§n      Error: 9002, Severity: 17, State: 2.\n2026-03-10 §c.12 spid§n      The transaction log for database 'shop' is full due to 'LOG_BACKUP'.",
    'error',
    'is full',
  ],
  [
    'CoreDNS in CRI',
    '2026-03-10T§c.123456789Z stdout F [INFO] 10.0.0.7:5§n - §n "A IN db.shop. udp 41 false 512" NOERROR qr,rd 92 0.0001s',
    '2026-03-10T§c.123456789Z stdout F [ERROR] plugin/errors: 2 api.vendor.test. A: read udp 10.0.0.3:4§n->10.0.0.2:53: i/o timeout',
    'error',
    'i/o timeout',
  ],
  [
    "Go's net/http",
    '2026/03/10 §c served order §n',
    '2026/03/10 §c http: panic serving 10.0.0.7:5§n: assignment to entry in nil map\ngoroutine §n [running]:\nnet/http.(*conn).serve.func1()\n\t/usr/local/go/src/net/http/server.go:1898 +0xbe\nmain.save({0x7a1b20, 0xc000§n})\n\t/src/main.go:31 +0x2c',
    'error',
    'nil map',
  ],
  [
    'Deno',
    '2026-03-10T§c.000Z INFO served order §n',
    "2026-03-10T§c.000Z INFO served order §n\nerror: Uncaught (in promise) NotFound: No such file or directory (os error 2): readfile 'rates.json'\n    at async Object.readTextFile (ext:deno_fs/30_fs.js:777:18)\n    at async file:///app/main.ts:4:15",
    'fatal',
    'No such file',
  ],
  [
    'PHP-FPM',
    '[10-Mar-2026 §c] NOTICE: [pool www] child §n started',
    '[10-Mar-2026 §c] WARNING: [pool www] child §n said into stderr: "NOTICE: PHP message: PHP Fatal error:  Allowed memory size of 134217728 bytes exhausted (tried to allocate §n bytes) in /srv/Cart.php on line 41"',
    'fatal',
    'Allowed memory size',
  ],
  [
    'TiDB',
    '[2026/03/10 §c.123 +00:00] [INFO] [session.go:3899] ["statement done"] [conn=§n]',
    '[2026/03/10 §c.123 +00:00] [ERROR] [conn.go:1132] ["command dispatch failed"] [conn=§n] [error="[tikv:9005]Region is unavailable"]',
    'error',
    'Region is unavailable',
  ],
  [
    'Kong',
    raw`{"request":{"method":"GET","uri":"/items/§n","size":90},"response":{"status":200,"size":§n},"latencies":{"proxy":§n,"kong":1},"route":{"name":"items","created_at":1700000000},"client_ip":"10.0.0.7","started_at":§e123}`,
    raw`{"request":{"method":"GET","uri":"/items/§n","size":90},"response":{"status":504,"size":§n},"latencies":{"proxy":§n,"kong":1},"route":{"name":"items","created_at":1700000000},"client_ip":"10.0.0.7","started_at":§e123}`,
    'error',
    '504',
  ],
  [
    'oslo.log',
    '2026-03-10 §c.473 §n INFO volume.manager [req-§n - - -] Synced §n records',
    [
      '[req-§n - - -] Exception during message handling',
      'Traceback (most recent call last):',
      '  File "/opt/volume/flow.py", line 12, in run',
      '    return self.attach(host)',
      '  File "/opt/volume/driver.py", line 80, in attach',
      '    return self.export(host)',
      'ExportError: no target for this host',
    ]
      .map((line) => `2026-03-10 §c.473 2041 ERROR rpc.server ${line}`)
      .join('\n'),
    'error',
    'ExportError: no target for this host (rpc.server',
  ],
];
