import fc from 'fast-check';
import { z } from 'zod';
import { jsonExcess, TO_FIRST_FAULT } from '../../../domain/json-size.ts';

test('depth is counted exactly, whatever the strings hold', () => {
  const text = fc.string({ unit: fc.constantFrom(...'"\\[]{},a') });
  fc.assert(
    fc.property(text, fc.integer({ min: 199, max: 202 }), (inner, depth) => {
      const json = `[${JSON.stringify(inner)},`.repeat(depth) + '0' + ']'.repeat(depth);
      expect(jsonExcess(json)).toBe(depth > 200 ? 'nested more than 200 deep' : undefined);
    }),
  );
});

// Pins an option that zod does not document.
test('zod stops at the first of many faults, and still gives a parsed value', () => {
  const schema = z.object({ rows: z.array(z.object({ id: z.number().transform(String) })) });
  const wrong = { rows: Array(1000).fill({ id: 'x' }) };
  expect(schema.safeParse(wrong).error?.issues).toHaveLength(1000);
  expect(schema.safeParse(wrong, TO_FIRST_FAULT).error?.issues).toMatchObject([{ path: ['rows', 0, 'id'] }]);
  expect(schema.parse({ rows: [{ id: 1 }] }, TO_FIRST_FAULT)).toEqual({ rows: [{ id: '1' }] });
});
