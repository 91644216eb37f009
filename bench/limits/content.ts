import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { MIB } from '../../connectors/files/text.ts';

/** A file in pieces, so that gigabytes need not be held. */
export type Content = Iterable<string>;

export function* times(amount: number, piece: (at: number) => string): Content {
  for (let at = 0; at < amount; at++) yield piece(at);
}

/** Exactly `bytes` long: as many whole pieces as fit, then spaces. */
export function* filled(bytes: number, head: string, piece: (at: number) => string, tail: string): Content {
  yield head;
  let left = bytes - head.length - tail.length;
  for (let at = 0, next = piece(0); next.length <= left; next = piece(++at)) {
    yield next;
    left -= next.length;
  }
  yield ' '.repeat(left) + tail;
}

export const json = JSON.stringify;
export const nested = (depth: number): string => '['.repeat(depth) + ']'.repeat(depth);
export const listOf = (amount: number, member: string): string => `[${Array(amount).fill(member).join()}]`;
/** An object with `key` for an empty list, and so many values in all. */
export const withValues =
  (key: string) =>
  (values: number): Content => [
    `{"${key}":[],"x":${listOf(Math.floor((values - 4) / 2), '{}')}${values % 2 ? ',"y":0' : ''},"z":0}`,
  ];
export const withDepth =
  (key: string) =>
  (depth: number): Content => [`{"${key}":[],"x":${nested(depth - 1)}}`];
export const whole = (content: Content): string => [...content].join('');

/** Letters only, since the miner takes words with digits for one and the same. */
export const word = (at: number): string =>
  `w${String(at).replace(/\d/g, (digit) => 'ghijklmnop'.charAt(Number(digit)))}`;

export function write(path: string, content: Content): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, '');
  let held = '';
  for (const piece of content) {
    held += piece;
    if (held.length < MIB) continue;
    appendFileSync(path, held);
    held = '';
  }
  appendFileSync(path, held);
}
