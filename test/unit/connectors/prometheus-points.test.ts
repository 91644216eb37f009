import fc from 'fast-check';
import { timingFor } from '../../../connectors/prometheus/timing.ts';
import { DAY, SECOND } from '../../../domain/time.ts';

test('the step widens, so that a series of any span keeps within its points', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: SECOND, max: 20 * DAY }),
      fc.integer({ min: 10, max: 10_000 }),
      (span, points) => {
        const { grid } = timingFor({ from: 0, to: span }, points, SECOND);
        expect((grid.to - grid.from) / grid.stepMs + 1).toBeLessThanOrEqual(points);
        expect(grid.from).toBeLessThan(grid.stepMs);
      },
    ),
  );
});
