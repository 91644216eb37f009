import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../domain/time.ts';
import { ENVIRONMENT, type ServiceName } from './catalog.ts';
import type { Shop } from './shop.ts';

export interface Stage {
  shop: Shop;
  alertmanagerUrl: string;
}

export interface Scenario {
  truth: { service: ServiceName | null; fault?: string };
  /** Sets the scene. The truth's `startedAt` is when this ends. */
  prepare?(stage: Stage): Promise<void>;
  begin?(stage: Stage): Promise<void> | void;
  /** Runs once Sitrep has the alert, and before the capture. */
  afterAlert?(stage: Stage): Promise<void>;
  logsUnavailable?: boolean;
}

const BAD_PAYMENTS = { version: 'v2.14.0', bad: true };
const ROLLOUT = 40 * SECOND;

export const SCENARIOS: Record<string, Scenario> = {
  'bad-deploy': {
    truth: { service: 'payments', fault: 'error' },
    prepare: ({ shop }) => shop.deploy('payments', BAD_PAYMENTS, ROLLOUT),
  },
  'innocent-deploy': {
    truth: { service: 'inventory', fault: 'latency' },
    async prepare({ shop }) {
      await shop.deploy('checkout', { version: 'v1.9.0', bad: false });
      await sleep(10 * SECOND);
    },
    begin: ({ shop }) => shop.setFault('inventory', 'slow'),
  },
  'false-alarm': {
    truth: { service: null },
    // No rule of the shop's fires without cause, so this hands Alertmanager what a mistaken one would.
    async begin({ alertmanagerUrl }) {
      const labels = {
        alertname: 'HighErrorRate',
        service: 'storefront',
        severity: 'critical',
        environment: ENVIRONMENT,
      };
      const response = await fetch(`${alertmanagerUrl}/api/v2/alerts`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify([{ labels }]),
      });
      if (!response.ok) throw new Error(`Alertmanager answered ${response.status}`);
    },
  },
  recovered: {
    truth: { service: 'payments', fault: 'latency' },
    begin: ({ shop }) => shop.setFault('payments', 'slow'),
    async afterAlert({ shop }) {
      await sleep(10 * SECOND);
      shop.setFault('payments', 'none');
      await sleep(25 * SECOND);
    },
  },
  'logs-unavailable': {
    truth: { service: 'checkout', fault: 'error' },
    begin: ({ shop }) => shop.deploy('checkout', { version: 'v1.9.0', bad: true }),
    logsUnavailable: true,
  },
  'two-faults': {
    // The alert is about errors, and those come from payments. Inventory belongs in second place.
    truth: { service: 'payments', fault: 'error' },
    async begin({ shop }) {
      shop.setFault('inventory', 'cpu');
      await shop.deploy('payments', BAD_PAYMENTS);
    },
  },
};
