import { resolve } from 'node:path';
import type { TLSConfig } from '@temporalio/client';
import { MIB, readText } from '../connectors/files/text.ts';
import { InputError } from '../domain/errors.ts';
import type { Config } from './load.ts';

interface TemporalConnection {
  address: string;
  apiKey: string | undefined;
  tls: TLSConfig | boolean;
  metadata: Record<string, string>;
}

/** The same options serve the API's client and the worker's native connection. */
export async function temporalConnection({ temporal, baseDir }: Config): Promise<TemporalConnection> {
  const { address, apiKey, namespace, tls = apiKey !== undefined } = temporal;
  if (!address) throw new InputError('Set TEMPORAL_ADDRESS, or temporal.address in sitrep.yaml');
  // Temporal Cloud routes a call with an API key by this header.
  const options = { address, apiKey: apiKey?.reveal(), metadata: { 'temporal-namespace': namespace } };
  if (typeof tls === 'boolean') return { ...options, tls };

  const [ca, crt, key] = await Promise.all(
    [tls.caFile, tls.certFile, tls.keyFile].map(async (file) =>
      file === undefined ? undefined : Buffer.from(await readText(resolve(baseDir, file), MIB)),
    ),
  );
  if (!crt !== !key) throw new InputError('temporal.tls needs certFile and keyFile together');
  const clientCertPair = crt && key && { crt, key };
  return {
    ...options,
    tls: { serverRootCACertificate: ca, serverNameOverride: tls.serverName, clientCertPair },
  };
}
