import type { LinkedIncident, Report } from '../../connectors/notes/destination.ts';
import { NoteSettings, openDestinations } from '../../connectors/notes/registry.ts';
import type { Brief } from '../../domain/brief.ts';
import { parseInput } from '../../domain/validation.ts';
import type { Action } from '../../domain/gate.ts';

export const TIME = '2026-03-02T09:14:07.412Z';
export const EVIDENCE_URL = 'https://logs.example.com/explore?a=1&b=2';

/** Opens a destination as it is written in sitrep.yaml. */
export const openDestination = (settings: object) =>
  openDestinations(parseInput(NoteSettings, [settings]), '.')[0]!;

export function incidentWith(more: Partial<LinkedIncident> = {}): LinkedIncident {
  const id = more.id ?? '7k3f9a2m4x';
  return {
    ...{
      id,
      status: 'open',
      title: 'HighErrorRatio',
      summary: null,
      severity: 'critical',
      service: 'checkout',
    },
    ...{ environment: 'prod', workflowId: `incident-${id}`, startedAt: TIME, openedAt: TIME, closedAt: null },
    ...{ leadId: null, url: `https://sitrep.example.com/incidents/${id}`, ...more },
  };
}

export function briefWith(more: Partial<Brief> = {}): Brief {
  const finding = '"pool timeout after <*> ms": 1,240 lines since 09:12, none before';
  return {
    ...{ verdict: 'likely_cause', onset: TIME, recovered: false, ruledOut: [], notChecked: [] },
    headline: { text: 'checkout errors at 8.4% (normally 0.2%)', evidence: [] },
    suspects: [
      {
        service: 'payments',
        confidence: 'high',
        score: 1,
        reason: 'it moved first',
        evidence: ['1'],
        deploy: null,
      },
    ],
    findings: [{ text: finding, evidence: ['1'] }],
    nextSteps: ['Roll payments back to v1.'],
    evidence: [
      {
        ...{
          id: '1',
          kind: 'log',
          service: 'payments',
          digest: finding,
          source: 'loki',
          query: '{}',
          link: EVIDENCE_URL,
        },
        ...{
          template: 'pool timeout',
          level: 'error',
          before: 0,
          after: 1240,
          since: TIME,
          sample: 'a raw line',
        },
      },
    ],
    ...more,
  };
}

export function actionWith(more: Partial<Action> = {}): Action {
  return {
    ...{
      kind: 'action',
      id: 'rollback-1',
      title: 'Roll payments back to v1',
      status: 'pending',
      digest: 'abc123',
    },
    ...{ policy: { role: 'approver', approvals: 1 }, decisions: [], createdAt: TIME, expiresAt: TIME },
    ...{
      action: 'rollback',
      parameters: {},
      undo: 'Deploy v2 again',
      guard: null,
      why: 'It fits',
      proposedBy: 'sitrep',
    },
    ...{
      service: 'payments',
      deployedVersion: 'v2',
      dryRun: false,
      sentAt: null,
      result: null,
      recovery: null,
    },
    request: { method: 'POST', url: 'https://deploys.example.com/rollback', body: { version: 'v1' } },
    ...more,
  };
}

export function reportWith(more: Partial<Report> = {}): Report {
  const incident = incidentWith();
  const pages = [{ id: 'PT4KHLK', incidentId: incident.id }];
  return {
    incident,
    brief: briefWith(),
    revision: 1,
    gates: [],
    lead: null,
    followers: [],
    pages,
    questions: [],
    ...more,
  };
}
