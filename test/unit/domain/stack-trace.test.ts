import { continuesTrace, opensTrace } from '../../../domain/stack-trace.ts';

const isTrace = (line) => opensTrace(line) || continuesTrace(line, false);

test.each([
  'java.lang.IllegalStateException: pool closed',
  '\tat com.shop.Cart.add(Cart.java:42)',
  '\t... 12 more',
  'Caused by: java.io.IOException: reset',
  'Traceback (most recent call last):',
  '  File "/app/main.py", line 3, in <module>',
  "KeyError: 'sku'",
  '    at async Server.handle (file:///app/server.js:10:3)',
  'goroutine 1 [running]:',
  'main.(*Cart).Add(0xc000010000, {0x4b2f60, 0x3})',
  'net/http.HandlerFunc.ServeHTTP(...)',
  '\t/app/cart.go:42 +0x1d',
  '   at Shop.Cart.Add(String sku) in /app/Cart.cs:line 42',
  '   --- End of inner exception stack trace ---',
  "\tfrom /app/cart.rb:42:in `add'",
  "app/models/cart.rb:42:in 'Cart#add'",
])('%p is part of a trace', (line) => expect(isTrace(line)).toBe(true));

test.each([
  '',
  '2026-03-14 ERROR java.io.IOException: reset',
  '{"msg":"at home"}',
  '  indented but ordinary',
  'at least one replica is down',
  'created by admin',
  'cache.flush(all users)',
])('%p stands alone', (line) => expect(isTrace(line)).toBe(false));

test('quoted source code continues only a trace', () => {
  expect(continuesTrace('    return cart[sku]', true)).toBe(true);
  expect(continuesTrace('    return cart[sku]', false)).toBe(false);
});
