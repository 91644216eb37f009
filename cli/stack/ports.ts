import { createServer, type AddressInfo } from 'node:net';
import { errorMessage } from '../../domain/errors.ts';

export const LOOPBACK = '127.0.0.1';
/** Losing a port that the system chose is rare, so a few tries are plenty. */
const ATTEMPTS = 4;
/** Temporal looks at its port first, and panics on a nil pointer if it loses the port after that look. */
const LOST_PORT = /address already in use|^panic: /im;

/** `preferred` if nothing listens on it, otherwise any free port. */
export function freePort(preferred = 0): Promise<number> {
  return new Promise((resolve, reject) => {
    const probe = createServer();
    probe.once('error', (error) => (preferred === 0 ? reject(error) : resolve(freePort())));
    probe.listen(preferred, LOOPBACK, () => {
      const { port } = probe.address() as AddressInfo;
      probe.close(() => resolve(port));
    });
  });
}

/** Another process can take a port between our look and the server's bind. Then start again on others. */
export async function onFreePorts<T>(
  start: (pick: (usual: number) => Promise<number>) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start((usual) => freePort(attempt === 1 ? usual : 0));
    } catch (error) {
      if (attempt === ATTEMPTS || !LOST_PORT.test(errorMessage(error))) throw error;
    }
  }
}
