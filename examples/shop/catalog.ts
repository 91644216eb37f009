import { z } from 'zod';

export const ServiceName = z.enum(['storefront', 'checkout', 'payments', 'inventory']);
export type ServiceName = z.infer<typeof ServiceName>;

interface Entry {
  version: string;
  calls: ServiceName[];
  /** How long its own work takes, on average. Long enough that a busy machine adds little to it. */
  workMs: number;
  /** What it logs for a request that went well. */
  success: string;
  /** An error that it logs on any day and gets over. A good brief does not blame it. */
  grumble: string;
  /** What it logs when a bad release fails a request. */
  bug: string;
}

export const CATALOG: Record<ServiceName, Entry> = {
  storefront: {
    version: 'v5.2.0',
    calls: ['checkout'],
    workMs: 50,
    success: 'rendered the confirmation page',
    grumble: 'recommendations timed out, showing best sellers',
    bug: 'template "confirmation" has no block named "totals"',
  },
  checkout: {
    version: 'v1.8.3',
    calls: ['inventory', 'payments'],
    workMs: 80,
    success: 'order placed',
    grumble: 'coupon lookup failed, continuing without a discount',
    bug: "TypeError: Cannot read properties of undefined (reading 'postcode')",
  },
  payments: {
    version: 'v2.13.2',
    calls: [],
    workMs: 240,
    success: 'card charged',
    grumble: 'receipt email bounced, queued for another attempt',
    bug: 'charge failed: column "currency_code" does not exist',
  },
  inventory: {
    version: 'v3.1.0',
    calls: [],
    workMs: 150,
    success: 'stock reserved',
    grumble: 'stock cache write failed, reading from the database',
    bug: 'reservation failed: unknown warehouse code',
  },
};

/** Trouble that comes with no deploy. */
export const Fault = z.enum(['none', 'slow', 'cpu', 'delay']);
export type Fault = z.infer<typeof Fault>;

export interface Release {
  version: string;
  bad: boolean;
}

/** What the shop tells a service's process, at its start and on every change. */
export interface Orders {
  release: Release;
  fault: Fault;
  urls: Partial<Record<ServiceName, string>>;
}

export const ENVIRONMENT = 'prod';
