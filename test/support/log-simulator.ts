import type { AlertContext } from '../../domain/context.ts';
import { Random } from '../../domain/random.ts';
import type { LogLine } from '../../domain/telemetry.ts';

// Control planes of which only logs are known: no graph, no metrics, and work that keeps logging lines never seen before.
// Like the other simulator, it is for finding where the design breaks, and its scores are not accuracy.

const START = Date.UTC(2026, 1, 1, 10);
const SERVICES = ['gate', 'planner', 'broker', 'runner', 'store', 'mesh', 'vault', 'images'];
const WORDS =
  `claim lease attach probe mount bind sync export quota image port route segment flavor cell shard extent
  snapshot driver lock cache policy record tenant subnet`.split(/\s+/);

/** Times are in seconds from the start. */
type Log = (service: string, second: number, level: string, message: string) => void;

export function simulateLogs(seed: number): { context: AlertContext; lines: LogLine[]; culprit: string } {
  const random = new Random(`logs ${seed}`);
  const services = random.shuffled(SERVICES).slice(0, 3 + random.below(5));
  const length = random.pick([240, 600, 1200, 2400]);
  const fault = length * random.pick([0.1, 0.25, 0.5, 0.7, 0.9]);
  const alert = Math.min(length, fault + random.pick([5, 30, 120, 600]));
  const end = random.pick([alert, length]);
  const lines: LogLine[] = [];
  const log: Log = (service, second, level, message) => {
    if (second <= end) lines.push({ time: START + second * 1000, service, level, message });
  };

  for (const service of services) logRoutine(service, { fault, end }, random, log);
  logJobs(services, random.pick([fault, end]), random, log);

  const [culprit, victim] = random.shuffled(services) as [string, string];
  const error = randomError(random);
  const repeatsUntil = random.pick([fault, end]);
  for (let second = fault; second <= repeatsUntil; second += random.between(5, 60))
    log(culprit, second, 'error', error);
  if (random.below(3) === 0) log(victim, fault + random.between(0.1, 4), 'error', randomError(random));

  const service = random.pick([services[0]!, 'the-platform', null]);
  const context: AlertContext = {
    ...{ title: 'ServiceDegraded', summary: null, environment: null, severity: 'critical' },
    ...{ service, services, edges: [], alertTime: START + alert * 1000 },
    range: { from: START, to: START + end * 1000 },
  };
  return { context, lines: lines.sort((a, b) => a.time - b.time), culprit };
}

/** Periodic tasks, and in some services a warning or an error that people live with. */
function logRoutine(
  service: string,
  { fault, end }: { fault: number; end: number },
  random: Random,
  log: Log,
) {
  const repeat = (level: string, from: number, pause: () => number) => {
    const message = sentence(random);
    for (let second = from; second <= end; second += pause()) log(service, second, level, message);
  };
  for (const period of [2, 10, 30, 60]) repeat('debug', random.between(0, period), () => period);
  if (random.below(2) === 0) repeat('warning', random.between(0, 60), () => 60);
  if (random.below(8) === 0) repeat('error', random.between(0, fault / 2), () => random.between(10, 200));
}

/** Each job is of a new sort, so ordinary lines come and go all the time. */
function logJobs(services: string[], until: number, random: Random, log: Log) {
  for (let second = 0; second < until; second += random.between(10, 60)) {
    for (const service of random.shuffled(services).slice(0, 1 + random.below(3))) {
      for (let steps = 2 + random.below(8); steps > 0; steps--) {
        const [level, message] = [random.below(15) === 0 ? 'warning' : 'info', sentence(random)];
        for (let times = random.pick([1, 1, 3, 20]); times > 0; times--)
          log(service, second + random.between(0, 10), level, message);
      }
    }
  }
}

function randomError(random: Random): string {
  const message = `Failed to ${sentence(random)}`;
  const trace = `Traceback (most recent call last):\n  File "task.py", line 7, in run\nTypeError: ${sentence(random)}`;
  return random.pick([message, `${message}\n${trace}`]);
}

function sentence(random: Random): string {
  return Array.from({ length: 3 + random.below(4) }, () => random.pick(WORDS)).join(' ');
}
