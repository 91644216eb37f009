import type { Config } from '../../config/load.ts';
import { errorMessage } from '../../domain/errors.ts';

/** Only `fail` makes the command fail. `skip` is for what is not set up and need not be. */
export type Status = 'ok' | 'warn' | 'fail' | 'skip';
export type Verdict = [status: Status, detail: string];

export interface CheckResult {
  subject: string;
  status: Status;
  detail: string;
}

export interface Examination {
  config: Config;
  /** Read as for an alert from this service and environment. Default: whatever each source has. */
  service?: string;
  environment?: string;
  signal: AbortSignal;
}

/** Looks at one part of the installation, and changes nothing. */
export type Check = (examination: Examination) => Promise<CheckResult[]>;

/** Whatever is thrown is a finding too. */
export async function examine(subject: string, look: () => Promise<Verdict>): Promise<CheckResult> {
  const [status, detail] = await look().catch((error: unknown): Verdict => ['fail', errorMessage(error)]);
  return { subject, status, detail };
}
