import { setTimeout as sleep } from 'node:timers/promises';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import type { SentApproval } from '../support/conduct.ts';
import type { Cluster } from './cluster.ts';

const ALERT_EVERY_MS = 2000;
const MAX_UNHANDLED = 3;
const OPEN_AT_ONCE = 6;
/** What has not come by then, with incidents coming and going, never will. */
const PATIENCE_MS = 600_000;

/** Senders and approvers. Incidents keep coming for as long as a fault is waiting for something to strike. */
export function startTraffic(cluster: Cluster) {
  const acknowledged: { alert: ReturnType<typeof firing>; id: string }[] = [];
  const approvals: SentApproval[] = [];
  const handled = new Set<string>();
  let [turn, waiting, streaming] = [0, 0, true];
  const api = () => cluster.apis[turn++ % 2];

  async function retry<T>(what: string, probe: () => T | Promise<T>) {
    let cause: unknown;
    for (const deadline = Date.now() + PATIENCE_MS; streaming && Date.now() < deadline; await sleep(200)) {
      try {
        const value = await probe();
        if (value) return value;
      } catch (error) {
        cause = error;
      }
    }
    throw new Error(`Gave up waiting for ${what}`, { cause });
  }

  // As Alertmanager does: again until it is acknowledged.
  async function send(alert: ReturnType<typeof firing>) {
    for (;;) {
      const id = await api()
        .alert(bodyOf(alert))
        .catch(() => null);
      if (id || !streaming) return id;
      await sleep(200);
    }
  }

  // Each alert is an incident of its own. Every fifth has the cause of the one before, and should follow it.
  async function sendAlerts() {
    while (streaming) {
      const unhandled = acknowledged.length - handled.size;
      // On a slow machine a fixed rate would test the backlog, and nothing else.
      if (unhandled < (waiting > 0 ? MAX_UNHANDLED : 1)) {
        const number = acknowledged.length;
        const follows = number % 5 === 4;
        const alert = firing(follows ? 'storefront' : 'checkout', {
          labels: { env: `env-${number - Number(follows)}` },
        });
        const id = await send(alert);
        if (id) acknowledged.push({ alert, id });
        const old = acknowledged[number - OPEN_AT_ONCE];
        if (old) await send(resolved(old.alert));
      }
      await sleep(ALERT_EVERY_MS);
    }
  }

  // Two of three proposals are approved, with a double click. The rest must never be made.
  async function handle(id: string, number: number) {
    const { actions, status, leadId } = await api().incident(id);
    const action = actions.at(-1);
    if (!action) return status !== 'open' || leadId !== null;
    if (number % 3 === 2) return true;
    approvals.push({ incident: id, key: action.request.body.key });
    const clicks = await Promise.all(
      [api(), api()].map((one) => one.post(`/api/incidents/${id}/actions/${action.id}/approve`)),
    );
    return clicks.some((click) => click.status < 500);
  }

  async function approve() {
    while (streaming) {
      for (const [number, { id }] of acknowledged.entries()) {
        // If that API is down, the next pass tries again.
        if (!handled.has(id) && (await handle(id, number).catch(() => false))) handled.add(id);
      }
      await sleep(1000);
    }
  }

  const streams = Promise.all([sendAlerts(), approve()]);
  return {
    acknowledged,
    approvals,
    api,
    async until<T>(what: string, probe: () => T | Promise<T>) {
      waiting++;
      return retry(what, probe).finally(() => waiting--);
    },
    resolve: (id: string) =>
      retry(
        `${id} to resolve`,
        async () => (await api().post(`/api/incidents/${id}/resolve`)).status === 200,
      ),
    async stop() {
      streaming = false;
      await streams;
    },
  };
}
export type Traffic = ReturnType<typeof startTraffic>;
