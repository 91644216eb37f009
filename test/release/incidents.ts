import { bodyOf, firing, resolved } from '../support/alerts.ts';
import type { Installation } from '../support/installation.ts';
import { EVERYTHING } from '../support/model-incident.ts';
import type { Act, Script, Seen } from '../support/scripted-model.ts';
import { until } from '../support/until.ts';

const readLogs: Act = { calls: [['query_logs', { ...EVERYTHING, services: ['payments'] }]] };
const stray: Act = { calls: [['kubectl', {}]] };
const explain = ({ cite }: Seen): Act => ({
  answer: { claims: [['changed', cite(/pool timeout/)]] },
});

/** The lead's investigation and its question, then the run that is flagged. */
export const MODEL_SCRIPT: Script = [explain, readLogs, explain, stray, stray, explain];

/** Takes incidents down each path of the workflow, and gives their ids by name. No worker is left running. */
export async function driveIncidents(
  installation: Installation,
  api: Awaited<ReturnType<Installation['startApi']>>,
) {
  async function open(service: string, env: string) {
    const alert = firing(service, { labels: { env } });
    const id = await api.alert(bodyOf(alert));
    const { workflowId } = await api.briefed(id);
    return {
      id,
      when: (what: string, probe: (incident) => unknown) =>
        until(`${what} in ${env}`, async () => probe(await api.incident(id))),
      ran: (activity: string, times: number) =>
        until(`${activity} in ${env}`, async () => {
          const activities = await installation.activitiesOf(workflowId);
          return activities.filter((name) => name === activity).length >= times;
        }),
      async post(path: string, body?: object) {
        const { status } = await api.post(`/api/incidents/${id}/${path}`, body);
        expect([path, status < 300]).toEqual([path, true]);
      },
      async close() {
        await api.alert(bodyOf(resolved(alert)));
        await installation.temporal.workflow.getHandle(workflowId).result();
      },
    };
  }

  const withoutModel = await installation.startWorker({ SITREP_MODEL: '', OPENAI_BASE_URL: '' });
  const [plain, waiting] = await Promise.all([open('checkout', 'staging'), open('checkout', 'canary')]);
  await waiting.when('a proposal', ({ actions }) => actions[0]);
  await Promise.all([plain, waiting].map(({ ran }) => ran('propose_rollback', 2)));
  await plain.close();
  await withoutModel.stop();

  const worker = await installation.startWorker();
  const lead = await open('checkout', 'prod');
  await lead.when('an explanation', ({ brief, actions }) => brief.explanation && actions[0]);
  const follower = await open('storefront', 'prod');
  await lead.when('a follower', ({ followers }) => followers[0]);
  await lead.post('questions', { text: 'What is failing?' });
  await lead.when('an answer', ({ questions }) => questions[0].answer);
  await lead.post('actions/rollback-1/approve', { reason: 'It fits.' });
  await lead.when('the recovery check', ({ actions }) => actions[0].recovery);
  await lead.post('feedback', { verdict: 'right', fix: 'Rolled payments back.' });
  await follower.close();
  await lead.close();

  const flagged = await open('checkout', 'test');
  const review = await flagged.when('a review', ({ reviews }) => reviews[0]?.id);
  await flagged.post(`reviews/${review}/continue`, { hint: 'Look at the logs.' });
  await flagged.when('an explanation', ({ brief }) => brief.explanation);
  await flagged.close();

  await waiting.when('a gate that is still open', ({ actions }) => actions[0].status === 'pending');
  await worker.stop();
  return {
    'second-look': plain.id,
    'waiting-at-gate': waiting.id,
    'model-change-notes': lead.id,
    'storm-follower': follower.id,
    review: flagged.id,
  };
}
