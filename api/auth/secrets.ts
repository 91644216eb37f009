import { hash, randomBytes } from 'node:crypto';

export const newSecret = (): string => randomBytes(24).toString('hex');

/** Credentials are stored and compared by their hashes, so the time that takes says nothing about them. */
export const hashSecret = (secret: string): string => hash('sha256', secret);
