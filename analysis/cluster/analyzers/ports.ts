import type { Container, Probe } from '../objects.ts';

export const PROBES = ['startupProbe', 'livenessProbe', 'readinessProbe'] as const;
export type ProbeName = (typeof PROBES)[number];

/** SQL Server, Oracle, MySQL, Postgres, Redis, Cassandra, Memcached, CockroachDB and MongoDB. None speaks HTTP there. */
export const DATABASE_PORTS = new Set([1433, 1521, 3306, 5432, 6379, 9042, 11211, 26257, 27017]);

export function probePort(probe: Probe | undefined): number | string | undefined {
  return (probe?.httpGet ?? probe?.tcpSocket ?? probe?.grpc)?.port;
}

/** A port's number, or undefined for a name that none of the containers gives a port. */
export function resolvePort(port: number | string | undefined, containers: Container[]): number | undefined {
  if (typeof port !== 'string') return port;
  return (
    Number(port) || containers.flatMap(({ ports }) => ports).find(({ name }) => name === port)?.containerPort
  );
}

/**
 * The ports that a container is said to listen on, in `ports` or in a setting such as `PORT`. Declaring one is
 * optional, so a port that is not among them is only wrong when something else says so too.
 */
export function declaredPorts({ ports, env }: Container): number[] {
  const configured = env
    .filter(({ name }) =>
      /^(?:(?:SERVER|LISTEN|HTTP|GRPC|APP|MANAGEMENT|MANAGEMENT_SERVER|METRICS|HEALTH)_)?PORT$/.test(name),
    )
    .map(({ value }) => Number(value));
  return [...new Set([...ports.map(({ containerPort }) => containerPort), ...configured])].filter(
    (port) => port > 0,
  );
}
