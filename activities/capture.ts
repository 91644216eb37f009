import type { EvidenceKind } from '../analysis/evidence-kind.ts';
import { evidenceKinds } from '../analysis/kinds.ts';
import { type Capture, contentKey } from '../connectors/recording/write.ts';
import { listFeedback } from '../db/feedback.ts';
import type { AlertContext } from '../domain/context.ts';
import { truthFromFeedback } from '../domain/feedback.ts';
import { redactDeep } from '../domain/redact.ts';
import type { Incident } from '../domain/incident.ts';
import { count } from '../domain/text.ts';
import type { Dependencies } from './dependencies.ts';
import type { GateDependencies } from './gates.ts';
import { buildContext } from './tools/get-alert-context.ts';
import { EVERYTHING, readSources } from './tools/reads.ts';
import { sparingNames } from './tools/run-tool.ts';

const MAX_ITEMS = 200_000;

/** With what people said was at fault. */
export async function captureIncident(incident: Incident, dependencies: GateDependencies): Promise<Capture> {
  const truth = truthFromFeedback(await listFeedback(dependencies.database, incident.id));
  return captureTelemetry(incident, dependencies, truth);
}

/** Sitrep stores digests, not telemetry, so a capture reads the sources again while they still hold it. */
export async function captureTelemetry(
  incident: Incident,
  dependencies: Dependencies,
  truth?: Capture['truth'],
): Promise<Capture> {
  const { config } = dependencies;
  const { context, scope, gaps } = await buildContext(incident, dependencies);
  const parts = await Promise.all(
    evidenceKinds.map(async (kind) => {
      const kept = boundedList(kind);
      const { asked, answers, gaps } = await readSources(kind, EVERYTHING, context, dependencies, kept.add);
      const failed = answers.length === 0;
      const note = asked > 0 ? { failed, gaps } : undefined;
      return { kind, note, items: failed ? undefined : kept.items(), gaps: [...gaps, ...kept.gaps()] };
    }),
  );
  const { edges, entities, relations } = context;
  return redactDeep(
    {
      ...Object.fromEntries(parts.map(({ kind, items }) => [contentKey(kind), items])),
      ...{ alertBody: toAlertBody(incident, context), edges, entities, relations },
      reads: Object.fromEntries(parts.map(({ kind, note }) => [kind.name, note])),
      truth,
      gaps: [...new Set([...gaps, ...parts.flatMap((part) => part.gaps)])],
    },
    sparingNames(scope.services, config.redactor),
  );
}

/** In Alertmanager's form and with the default labels, whichever sender and label rules it came through. */
function toAlertBody(incident: Incident, context: AlertContext): unknown {
  const { title, summary, environment, severity, startedAt } = incident;
  const { service } = context;
  const labels = {
    ...context.labels,
    alertname: title,
    severity,
    ...(service && { service }),
    ...(environment && { environment }),
  };
  const alert = { status: 'firing', labels, annotations: summary ? { summary } : {}, startsAt: startedAt };
  return { version: '4', status: 'firing', alerts: [alert] };
}

/** Past the limit, items that can stand for others are thinned evenly. Of any other kind, the first are kept. */
function boundedList(kind: EvidenceKind): {
  add: (item: unknown) => void;
  items(): unknown[];
  gaps(): string[];
} {
  let items: unknown[] = [];
  let stride = 1;
  let seen = 0;
  return {
    add(item) {
      if (seen++ % stride !== 0 || (items.length === MAX_ITEMS && !kind.reweigh)) return;
      if (items.push(item) <= MAX_ITEMS) return;
      items = items.filter((_, index) => index % 2 === 0);
      stride *= 2;
    },
    items: () =>
      items
        .map((item) => (stride > 1 && kind.reweigh ? kind.reweigh(item, stride) : item))
        .map((item) => kind.toJson?.(item) ?? item),
    gaps: () =>
      seen > items.length
        ? [`${kind.name}: ${count(items.length, 'item')} of ${seen.toLocaleString('en-US')} were kept`]
        : [],
  };
}
