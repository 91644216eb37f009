import fc from 'fast-check';
import { z } from 'zod';
import { ModelSettings, resolveRoutes } from '../../../config/model.ts';
import { toStrictSchema } from '../../../model/draft.ts';
import { hasLink, withoutLinks } from '../../../model/links.ts';
import { asData } from '../../../model/prompt.ts';
import { nextMove } from '../../../model/routing.ts';
import { CallStatus } from '../../../model/thread.ts';

test('no link is left in text that was masked', () => {
  const pieces = fc.constantFrom(...'http: // a .com www . [1] ／'.split(' '), '\n', '\u200b', ' ');
  fc.assert(
    fc.property(fc.array(pieces, { maxLength: 12 }), (parts) => !hasLink(withoutLinks(parts.join('')))),
  );
});

test('no text can close the data that it is in', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom('<', '/', 'data', '>', '"', '\\', ' ')), (parts) => {
      const wrapped = asData([parts.join('')], (text) => text);
      expect(wrapped.split('</data>')).toHaveLength(2);
      expect(JSON.parse(wrapped.slice(6, -7))).toEqual([parts.join('')]);
    }),
  );
});

test('a strict schema spells an optional key as null', () => {
  expect(toStrictSchema(z.object({ a: z.int().min(1).optional() }))).toEqual({
    type: 'object',
    properties: { a: { anyOf: [{ type: 'integer' }, { type: 'null' }] } },
    required: ['a'],
    additionalProperties: false,
  });
});

describe('routing', () => {
  const baseUrl = 'http://127.0.0.1:1/v1';
  const routes = resolveRoutes(
    ModelSettings.parse({ baseUrl, larger: 'large', fallback: { name: 'spare', baseUrl } }),
  )!;

  test('a key alone turns no model on', () => {
    expect(resolveRoutes(ModelSettings.parse({ apiKey: 'for-another-tool' }))).toBeNull();
  });

  test('an unclear case goes to the larger model', () => {
    expect(nextMove([], routes, { ambiguous: true, settled: false, compact: false })?.endpoint.name).toBe(
      'large',
    );
  });

  test('ends within five calls, whatever comes back', () => {
    const replies = fc.infiniteStream(
      fc.tuple(fc.constantFrom(...CallStatus.options, 'completed', 'completed'), fc.boolean()),
    );
    fc.assert(
      fc.property(replies, (stream) => {
        const calls: Parameters<typeof nextMove>[0] = [];
        for (
          let move;
          (move = nextMove(calls, routes, { ambiguous: false, settled: false, compact: false }));
        ) {
          const [status, plans] = stream.next().value;
          const planned = status === 'completed' && plans;
          calls.push({
            status: planned && !move.mayPlan ? 'invalid' : status,
            planned,
            answered: status === 'completed' && !plans,
            route: move.route,
          });
          expect(calls.length).toBeLessThanOrEqual(5);
        }
      }),
    );
  });
});
