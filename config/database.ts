import { InputError } from '../domain/errors.ts';
import type { Settings } from './schema.ts';

export function requireDatabaseUrl({ database }: Settings): string {
  if (!database.url) throw new InputError('Set DATABASE_URL, or database.url in sitrep.yaml');
  return database.url.reveal();
}
