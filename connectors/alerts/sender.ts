import type { IncomingHttpHeaders } from 'node:http';
import type { z } from 'zod';
import type { Alert } from '../../domain/alert.ts';
import type { LabelRules } from './labels.ts';
import type { PostedDeploy } from './posted-deploy.ts';

/** An alert as a sender's file reads it. `tidyAlert` fills in the rest. */
export type ReadAlert = Pick<Alert, 'fingerprint' | 'status' | 'severity' | 'startsAt' | 'startUnknown'> & {
  [
    Key in Exclude<
      keyof Alert,
      'source' | 'fingerprint' | 'status' | 'severity' | 'startsAt' | 'startUnknown'
    >
  ]?: Alert[Key] | null;
};

/** Empty for a ping, a test, or an event of a kind that does not concern us. */
interface Content {
  alerts?: ReadAlert[];
  unlisted?: number;
  deploys?: PostedDeploy[];
}

export interface SignedRequest {
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  now: number;
}

/** Throws NotAuthentic unless the request comes from the sender. */
export type Verify = (request: SignedRequest) => void | Promise<void>;

export type FetchText = (url: URL) => Promise<string>;

/** One system that posts to `/webhooks/<name>`. */
export interface Sender<Settings = unknown> {
  /** Needs only the body, and throws nothing but InputError. */
  read(body: unknown, rules: LabelRules): Content;
  /** For a sender that can sign: its part of `webhooks` in the settings, and the check. */
  signing?: {
    settings: z.ZodType<Settings>;
    verifier(settings: Settings, fetchText: FetchText): Verify;
  };
}

export class NotAuthentic extends Error {
  override readonly name = 'NotAuthentic';
}
