import fc from 'fast-check';
import { parseTime, Timestamp } from '../../../domain/timestamp.ts';

const TIME = Date.UTC(2026, 2, 14, 21, 26, 53);

test.each([
  TIME / 1000,
  TIME,
  TIME * 1000,
  `${TIME}000000`,
  ` ${TIME / 1000},0 `,
  '1.773523613E+09',
  '2026-03-14T21:26:53Z',
  '2026-03-14t21:26:53.000000000z',
  '2026-03-14 21:26:53',
  '2026-03-14 21:26:53,000 UTC',
  '2026-03-14T23:26:53+0200',
  '2026-03-14 16:26:53-05',
  '2026-03-15T02:56:53+05:30',
  '2026-03-14 22:26:53 +0100 CET',
  '2026/3/14 21:26:53',
  '20260314T212653Z',
  '20260314212653',
  '14/Mar/2026:21:26:53 +0000',
  'Sat, 14 Mar 2026 21:26:53 GMT',
  'March 14, 2026 9:26:53\u202fPM',
  'Sat Mar 14 21:26:53 UTC 2026',
  'Sat Mar 14 2026 22:26:53 GMT+0100 (Central European Standard Time)',
  '14.03.2026 21:26:53',
  '14/03/2026 21:26:53',
  '3/14/2026 9:26:53 pm',
])('reads %p', (spelling) => expect(parseTime(spelling)).toBe(TIME));

test.each([
  '',
  'soon',
  '2026',
  200,
  NaN,
  -TIME,
  '2026-02-29T00:00:00Z',
  '2026-13-01',
  '2026-03-14T24:00:00Z',
  '2026-03-14T21:26:53+99:00',
  '2026-03-14 21:26:53 CST',
  '01/02/2026 10:00',
  '0001-01-01T00:00:00Z',
])('refuses %p', (spelling) => expect(parseTime(spelling)).toBeNull());

test('every spelling of an instant gives that instant', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1e11, max: 4e12 }), (time) => {
      const iso = new Date(time).toISOString();
      for (const spelling of [
        iso,
        iso.replace('T', ' ').replace('.', ','),
        time,
        time / 1000,
        `${time}000`,
      ]) {
        expect(parseTime(spelling)).toBe(time);
      }
    }),
  );
});

test('Timestamp gives ISO, or says how to write a time', () => {
  expect(Timestamp.parse(TIME / 1000)).toBe('2026-03-14T21:26:53.000Z');
  expect(Timestamp.safeParse('yesterday').error.issues[0].message).toMatch(/"yesterday" is not a time/);
});

test.each(['10. März 2026 09:20:07', '10 mars 2026 09:20:07', '2026年03月10日 09:20:07', '260310 09:20:07'])(
  '%s is read',
  (text) => expect(parseTime(text)).toBe(Date.parse('2026-03-10T09:20:07Z')),
);
