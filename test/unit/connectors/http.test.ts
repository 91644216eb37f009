import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { z } from 'zod';
import { HttpClient } from '../../../connectors/http/client.ts';
import { proxyFromEnvironment } from '../../../connectors/http/proxy.ts';
import { HttpSettings } from '../../../connectors/http/settings.ts';
import { urlBelow } from '../../../connectors/http/url.ts';
import { endlessBody, useStandIns } from '../../support/stand-in.ts';

const serve = useStandIns();
const baseDir = mkdtempSync(join(tmpdir(), 'sitrep-http-'));
afterAll(() => rmSync(baseDir, { recursive: true }));

const open = (url: string, settings = {}, name = 'loki') =>
  new HttpClient('Loki', HttpSettings.parse({ url, ...settings }), { name, baseDir });
const request = { path: ['x'], signal: new AbortController().signal };
const ok = () => ({ body: 'ok' });

describe('requests', () => {
  it('go below the base path, with the tenant and extra headers', async () => {
    const { url, requests } = await serve({ 'POST /base/a%2Fb': () => ({ json: { n: 1 } }) });
    const client = open(`${url}/base/`, { tenant: 42, headers: { 'User-Agent': 'ours' } });
    const sent = {
      ...request,
      path: ['a/b'],
      query: { m: ['1', '2'], no: undefined },
      body: { form: { q: 'a&b' } },
    };
    expect((await client.json(sent, z.object({ n: z.number() }))).body).toEqual({ n: 1 });
    expect(requests[0]).toMatchObject({
      body: 'q=a%26b',
      headers: { 'x-scope-orgid': '42', 'user-agent': 'ours' },
    });
    expect(requests[0].url.search).toBe('?m=1&m=2');
  });

  it.each([
    [{ bearer: 'tok3n\n' }, { authorization: 'Bearer tok3n' }],
    [{ username: 1234, password: 'tok3n' }, { authorization: `Basic ${btoa('1234:tok3n')}` }],
    [{ header: 'X-Key', value: 'tok3n' }, { 'x-key': 'tok3n' }],
    [{ header: 'Authorization', value: 'Token token=tok3n' }, { authorization: 'Token token=tok3n' }],
  ])('carry %j, which no error quotes', async (auth, headers) => {
    const { url, requests } = await serve(() => ({
      status: 403,
      body: `tok3n is\n${Object.values(headers)}`,
    }));
    await expect(open(url, { auth }).text(request)).rejects.toThrow(
      /^Loki answered 403: <secret> is <secret>$/,
    );
    expect(requests[0].headers).toMatchObject(headers);
    expect(inspect(HttpSettings.parse({ url, auth }))).not.toContain('tok3n');
  });

  it('use a rotated token file, and name one that is missing', async () => {
    const { url, requests } = await serve(ok);
    const client = open(url, { auth: { bearerFile: 'token' } });
    await expect(client.text(request)).rejects.toThrow(/needs a file that cannot be read: ENOENT.*token/);
    for (const token of ['one', 'two']) {
      writeFileSync(join(baseDir, 'token'), `${token}\n`);
      await client.text(request);
    }
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer one', 'Bearer two']);
  });

  it('keep any text within one path segment, or refuse it', () => {
    const pieces = fc.constantFrom('.', '/', '\\', '%2e', '?', '#', '\t', ' ', '@', 'é', 'a');
    fc.assert(
      fc.property(fc.string({ unit: pieces }), (segment) => {
        const build = () => urlBelow('http://localhost/base', [segment, 'end']);
        if (['', '.', '..'].includes(segment)) return expect(build).toThrow('cannot be part');
        expect(build().pathname.split('/').map(decodeURIComponent)).toEqual(['', 'base', segment, 'end']);
      }),
    );
  });

  it.each([
    [{ url: 'localhost:9090' }, 'starts with http'],
    [{ url: 'not a url' }, 'starts with http'],
    [{ url: 'http://me:pw@localhost' }, 'under auth'],
    [{ timeout: '0s' }, 'more than 0s'],
    [{ tenant: 'a\r\nb' }, 'one line'],
    [{ auth: { username: 'me' } }, 'username and password'],
    [{ tls: { certFile: 'a' } }, 'go together'],
  ])('are never made with %j', (settings, hint) => {
    expect(HttpSettings.safeParse({ url: 'http://localhost', ...settings }).error?.message).toContain(hint);
  });
});

describe('answers', () => {
  it.each([
    [400, '{"status":"error","error":"bad query"}', ': bad query', false],
    [404, '{"error":{"reason":"no such index"}}', ': no such index', false],
    [403, '{"errors":["Forbidden"]}', ': Forbidden', false],
    [408, '', '', true],
    [501, '{}', '', false],
    [502, '<html><title>Bad Gateway</title><body>nginx', ': Bad Gateway', true],
  ])('of %i with %s are explained', async (status, body, detail, transient) => {
    const { url } = await serve(() => ({ status, body }));
    const message = `Loki (eu) answered ${status}${detail}`;
    await expect(open(url, {}, 'eu').text(request)).rejects.toMatchObject({ message, status, transient });
  });

  it('may give Retry-After as a date', async () => {
    const headers = { 'retry-after': new Date(Date.now() + 3_600_000).toUTCString() };
    const { url } = await serve(() => ({ status: 503, headers }));
    const error = await open(url)
      .text(request)
      .catch((thrown) => thrown);
    expect(Math.round(error.retryAfterMs / 600_000)).toBe(6);
  });

  it('of the wrong shape name the field', async () => {
    const { url } = await serve(() => ({ json: { data: [1] } }));
    const reading = open(url).json(request, z.object({ data: z.array(z.string()) }));
    await expect(reading).rejects.toThrow('unexpected shape, at data.0');
  });

  it('are refused when they hold too many values, however few their bytes', async () => {
    const { url } = await serve(() => ({ body: `[${'{},'.repeat(100_000)}{}]` }));
    await expect(open(url, { maxResponseMiB: 1 }).json(request, z.unknown())).rejects.toThrow(
      'more than 200,000 values',
    );
  });

  it('are checked only as far as their first fault', async () => {
    const { url } = await serve(() => ({ json: [1, 2, 3] }));
    const seen = [];
    const schema = z.array(z.preprocess((item) => (seen.push(item), item), z.string()));
    await expect(open(url).json(request, schema)).rejects.toThrow('unexpected shape, at 0');
    expect(seen).toEqual([1]);
  });

  it('are capped by their size after decompression', async () => {
    const { url } = await serve(() => ({
      headers: { 'content-encoding': 'gzip' },
      body: gzipSync('x'.repeat(2 ** 21)),
    }));
    expect((await open(url, { maxResponseMiB: 2 }).text(request)).body).toHaveLength(2 ** 21);
    await expect(open(url, { maxResponseMiB: 1 }).text(request)).rejects.toThrow('more than 1 MiB');
    await expect(open((await serve(endlessBody)).url, { maxResponseMiB: 1 }).text(request)).rejects.toThrow(
      '1 MiB',
    );
  });

  it('stream as whole lines, wherever the chunks end', async () => {
    const bytes = Buffer.from('first\r\n\ncafé\nlast');
    let sendRest = () => {};
    const { url } = await serve((_request, response) => {
      response.write(bytes.subarray(0, 12));
      sendRest = () => response.end(bytes.subarray(12));
    });
    const lines: string[] = [];
    await open(url).lines(request, (line) => lines.push(line) === 1 && sendRest());
    expect(lines).toEqual(['first', 'café', 'last']);
  });

  it('that stall, break off or never come may be retried', async () => {
    const stalls = await serve((_request, response) => void response.write('{'));
    const breaks = await serve((_request, response) => void response.write('{', () => response.destroy()));
    const gone = await serve(ok);
    await gone.close();
    for (const [client, fault] of [
      [open(stalls.url, { timeout: '200ms' }), 'did not answer within 0.2 s'],
      [open(breaks.url), 'could not be reached: connection lost'],
      [open(gone.url), 'could not be reached: connection refused'],
    ] as const) {
      await expect(client.text(request)).rejects.toMatchObject({ transient: true, message: `Loki ${fault}` });
    }
  });

  it('may redirect within the server, and nowhere else', async () => {
    const other = await serve(ok);
    const to = (location: string) => () => ({ status: 302, headers: { location } });
    const { url } = await serve({
      'GET /x': to('/y'),
      'POST /x': to('/y'),
      'GET /y': ok,
      'GET /loop': to('/loop'),
      'GET /away': to(`${other.url}/login?key=1`),
    });
    const client = open(url);
    expect((await client.text(request)).body).toBe('ok');
    await expect(client.text({ ...request, body: { json: 1 } })).rejects.toThrow('would drop the POST');
    await expect(client.text({ ...request, path: ['loop'] })).rejects.toThrow('too many redirects');
    await expect(client.text({ ...request, path: ['away'] })).rejects.toThrow(
      `to ${other.url}, which is not`,
    );
    expect(other.requests).toEqual([]);
  });
});

describe('TLS and proxies', () => {
  const pem = (name: string) => readFileSync(join(baseDir, name));
  const tls = { caFile: 'server.crt', certFile: 'client.crt', keyFile: 'client.key' };
  const serveMutualTls = () =>
    serve(ok, { cert: pem('server.crt'), key: pem('server.key'), ca: pem('client.crt'), requestCert: true });

  beforeAll(() => {
    for (const name of ['server', 'client']) {
      const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=${name}
        -addext subjectAltName=IP:127.0.0.1,DNS:loki.test -keyout ${name}.key -out ${name}.crt`;
      execFileSync('openssl', command.split(/\s+/), { cwd: baseDir, stdio: 'ignore' });
    }
  });

  it('trusts a private CA and shows a client certificate', async () => {
    const { url } = await serveMutualTls();
    expect((await open(url, { tls }).text(request)).body).toBe('ok');
    expect((await open(url, { tls: { ...tls, serverName: 'loki.test' } }).text(request)).body).toBe('ok');
    await expect(open(url, { tls: { ...tls, serverName: 'other.test' } }).text(request)).rejects.toThrow(
      'altnames',
    );
    await expect(open(url, { tls: { caFile: tls.caFile } }).text(request)).rejects.toThrow(
      'could not be reached',
    );
    await expect(open(url).text(request)).rejects.toMatchObject({
      transient: false,
      message: expect.stringMatching(/self.signed/),
    });
  });

  it('sends plain requests to a proxy, with its password', async () => {
    const target = await serve({});
    const proxy = await serve(ok);
    await open(target.url, { proxy: proxy.url.replace('//', '//me:pw@') }).text(request);
    expect(proxy.requests[0].url.href).toBe(`${target.url}/x`);
    expect(proxy.requests[0].headers['proxy-authorization']).toBe(`Basic ${btoa('me:pw')}`);
  });

  it('tunnels mutual TLS through a proxy', async () => {
    const target = new URL((await serveMutualTls()).url);
    const proxy = await serve({});
    const tunnels: unknown[] = [];
    proxy.server.on('connect', (incoming, socket) => {
      tunnels.push(incoming.url);
      const upstream = connect(Number(target.port), target.hostname);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      for (const end of [socket, upstream]) end.on('error', () => end.destroy());
      socket.pipe(upstream).pipe(socket);
    });
    expect((await open(target.href, { tls, proxy: proxy.url }).text(request)).body).toBe('ok');
    expect(tunnels).toEqual([target.host]);
  });

  it.each([
    ['http://loki.test', '', 'http://plain.test:3128'],
    ['https://loki.test', 'oki.test,loki.test:80,10.0.0.0/99', 'http://secure.test'],
    ['https://a.loki.test', 'other.test, .LOKI.test', undefined],
    ['https://loki.test', 'loki.test:443', undefined],
    ['https://loki.test', '*', undefined],
    ['http://192.0.2.7', '192.0.2.0/24', undefined],
    ['http://192.0.2.7', '192.0.2.8/29,192.0.2.0/99', 'http://plain.test:3128'],
    ['http://[::1]:9090', '', undefined],
    ['http://localhost', '', undefined],
  ])('picks the proxy for %s with NO_PROXY=%s', (url, NO_PROXY, expected) => {
    const env = { http_proxy: 'plain.test:3128', HTTPS_PROXY: 'http://secure.test', NO_PROXY };
    expect(proxyFromEnvironment(new URL(url), env)).toBe(expected);
  });
});
