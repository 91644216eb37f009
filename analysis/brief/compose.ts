import type { Brief, Claim, Verdict } from '../../domain/brief.ts';
import type { AlertContext } from '../../domain/context.ts';
import type { Anomaly, Broken, Symptom } from '../../domain/observation.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import { diagnose } from '../diagnose.ts';
import type { Readings } from '../evidence-kind.ts';
import { evidenceKinds } from '../kinds.ts';
import { P } from '../ranking/parameters.ts';
import type { Diagnosis } from '../ranking/rank.ts';
import type { System, Trouble } from '../ranking/system.ts';
import { clearedChanges, nextSteps, steadyDependencies } from './advice.ts';
import { Citations } from './citations.ts';
import { clockTime, named, period, timeSpan } from './phrases.ts';
import { keyObservations, pathToLead, toSuspect, whyNotRunnerUp } from './reasons.ts';

const MAX_FINDINGS = 3;
const MAX_QUOTE = 200;
/** A shift counts in full from its third sample, and the one in which it begins is diluted. */
const SAMPLES_TO_TELL = 4;

type Story = Omit<Brief, 'verdict' | 'notChecked' | 'evidence'>;

/** The diagnosis in words. The same input always gives the same brief. */
export function composeBrief(
  context: AlertContext,
  readings: Readings,
  diagnosis = diagnose(context, readings),
): Brief {
  const citations = new Citations();
  const verdict = verdictOn(diagnosis, context);
  const story = diagnosis.abnormal
    ? incidentStory(diagnosis, context, readings, citations)
    : quietStory(diagnosis, verdict, context, citations);
  return { verdict, ...story, notChecked: notChecked(readings, diagnosis), evidence: citations.evidence };
}

function verdictOn(diagnosis: Diagnosis, context: AlertContext): Verdict {
  const { abnormal, suspects, system } = diagnosis;
  if (abnormal) return suspects[0]?.confidence === 'low' ? 'cause_unclear' : 'likely_cause';
  if (judged(diagnosis).length === 0) return 'no_data';
  // Quiet logs, or other metrics than the alert's, do not show that the alert is false.
  return symptomFoundNormal(system).length > 0 && !tooEarlyStep(system, context)
    ? 'nothing_abnormal'
    : 'cause_unclear';
}

function judged({ observed }: Diagnosis): string[] {
  return Object.values(observed)
    .flatMap((kind) => kind.judged ?? [])
    .reverse();
}

/** The observations that show the alert's own symptom to be as usual. */
function symptomFoundNormal({
  subject,
  symptoms,
  healthy,
}: System): NonNullable<ReturnType<System['healthy']['get']>> {
  return (healthy.get(subject ?? '') ?? []).filter(
    ({ symptom, callee }) => symptoms.includes(symptom) && !callee,
  );
}

/** The time between samples, if a fault that began just before the alert would have had too few of them to show. */
function tooEarlyStep(system: System, { alertTime, range }: AlertContext): number | undefined {
  const steps = (system.healthy.get(system.subject ?? '') ?? []).map(({ kind }) => system.stepMs[kind] ?? 0);
  const step = Math.max(0, ...steps);
  return range.to - (alertTime - Math.max(MINUTE, 2 * step)) < SAMPLES_TO_TELL * step && step > 0
    ? step
    : undefined;
}

function incidentStory(
  diagnosis: Diagnosis,
  context: AlertContext,
  readings: Readings,
  citations: Citations,
): Story {
  const { suspects, system, observed } = diagnosis;
  const blamed = suspects.filter(({ confidence }, index) => index === 0 || confidence !== 'low');
  const facts = blamed.map((suspect) => keyObservations(suspect, diagnosis));
  const impact = impactOn(system);
  const telling = [...(impact ? [impact] : []), ...facts.flatMap((own) => own.slice(0, 1))];
  const began = [...telling.map(({ since }) => since), suspects[0]?.since].filter(
    (time) => typeof time === 'number',
  );
  const isOlder = began.length === 0 || impact?.since === null;
  const onset = isOlder ? Math.min(context.alertTime, ...began) : Math.min(...began);
  const end = recoveryTime(
    impact
      ? [impact, ...facts.flat().filter(({ citation }) => citation.kind === impact.citation.kind)]
      : facts.flat(),
  );
  const earlier = Object.values(observed).flatMap((kind) => kind.earlier ?? []);

  const what = impact ? citations.cite(impact) : { text: alertPhrase(context, system), evidence: [] };
  const when = isOlder
    ? `alerting since ${clockTime(context.alertTime)}`
    : earlier.length >= 2
      ? `on and off, most recently ${period(onset, end)}`
      : period(onset, end);
  const headline = { ...what, text: `${what.text}${inEnvironment(context)}, ${when} UTC` };
  const leading = suspects.slice(0, 1).map((suspect) => toSuspect(suspect, diagnosis, citations));
  // Every blamed entity gets its best fact before the lead gets its second.
  const shown = [...facts.flatMap((own) => own.slice(0, 1)), ...(facts[0] ?? []).slice(1)];
  const findings = [...new Map(shown.map((one) => [one.citation.digest, one])).values()]
    .filter(({ citation }) => citation.digest !== impact?.citation.digest)
    .slice(0, MAX_FINDINGS)
    .map((one) => citations.cite(one));
  const others = suspects.slice(1, blamed.length).map((suspect) => toSuspect(suspect, diagnosis, citations));
  const wholeKinds = Object.keys(readings).filter((kind) => readings[kind]?.status === 'found');
  const ruledOut = [
    ...(isOlder ? [] : clearedChanges(diagnosis, onset, citations)),
    ...evidenceKinds.flatMap(({ name, noneMeans }) =>
      noneMeans && readings[name]?.status === 'empty'
        ? [{ text: `${name} (${noneMeans})`, evidence: [] }]
        : [],
    ),
    ...(earlier.length === 1
      ? earlier.map(({ from, to }) => ({
          text: `the trouble ${period(from, to)} (over before this began)`,
          evidence: [],
        }))
      : []),
    ...steadyDependencies(diagnosis, wholeKinds, citations),
  ];
  const runnerUp = whyNotRunnerUp(diagnosis);
  return {
    ...{ headline, onset: toIso(onset), recovered: end !== null, findings, ruledOut },
    suspects: [
      ...leading,
      ...others,
      ...suspects.slice(blamed.length).map((suspect) => toSuspect(suspect, diagnosis, citations)),
    ],
    path: pathToLead(diagnosis),
    ...(runnerUp && { runnerUp }),
    nextSteps: nextSteps(diagnosis, end !== null),
  };
}

function quietStory(
  diagnosis: Diagnosis,
  verdict: Verdict,
  context: AlertContext,
  citations: Citations,
): Story {
  const { suspects, system } = diagnosis;
  const step = tooEarlyStep(system, context);
  const read = judged(diagnosis);
  const seen =
    read.length > 0 ? `no clear change in ${read.join(' or ')}` : 'there was no telemetry to judge it by';
  const outcome = step ? `too early to tell, with one sample every ${timeSpan(step)}` : seen;
  const fired = `${alertPhrase(context, system)}${inEnvironment(context)} fired at ${clockTime(context.alertTime)} UTC`;
  const own = (system.healthy.get(system.subject ?? '') ?? []).filter(
    ({ symptom, callee }) => !callee && [...system.symptoms, 'latency', 'errors'].includes(symptom),
  );
  // Values from before a fault could show would only reassure.
  const findings: Claim[] = (step ? [] : own.slice(0, MAX_FINDINGS)).map((one) => citations.cite(one));
  // Where nothing bears the alert out or against it, its own words are the best evidence there is.
  if (verdict !== 'nothing_abnormal' && context.summary)
    findings.unshift({ text: `The alert says: ${clip(oneLine(context.summary), MAX_QUOTE)}`, evidence: [] });
  const subject = system.subject === null ? 'the system' : named(system.subject);
  return {
    headline: { text: `${fired}; ${outcome}`, evidence: [] },
    onset: null,
    recovered: false,
    // A deploy after which all is seen to be well is no lead. Where nothing could be seen, it is the best one.
    suspects: suspects
      .filter(({ troubles }) => troubles.length > 0 || verdict !== 'nothing_abnormal')
      .map((suspect) => toSuspect(suspect, diagnosis, citations)),
    findings,
    ruledOut: [],
    nextSteps:
      verdict === 'nothing_abnormal'
        ? ["Check the alert's own query and threshold.", `Try a request to ${subject} yourself.`]
        : [
            `Look at ${subject} directly: this is no sign of health.`,
            step ? 'Look again once more samples are in.' : 'See to what could not be checked.',
          ],
  };
}

/** How the subject itself is doing: what the alert names, else failure before slowness before anything else. */
function impactOn({ subject, symptoms, troubles }: System): Anomaly | Broken | undefined {
  const urgency: Partial<Record<Symptom, number>> = { errors: 3, down: 3, latency: 2 };
  // A figure beside its normal says how bad it is, which a log line or a state does not.
  const isFigure = ({ citation }: Anomaly | Broken): boolean => citation.kind === 'metric';
  const weight = ({ symptom, strength }: Trouble): number =>
    strength * (urgency[symptom] ?? 0.5) * (symptoms.includes(symptom) ? 20 : 1);
  return troubles
    .filter(
      ({ entity, caller, symptom, strength }) =>
        entity === subject && !caller && symptom !== 'other' && strength >= P.strength.bearsOutAlert,
    )
    .sort((a, b) => weight(b) - weight(a))
    .flatMap(({ observations }) => observations)
    .find(isFigure);
}

/** When the last of them was back to normal. */
function recoveryTime(observations: (Anomaly | Broken)[]): number | null {
  const lasting = observations.filter((one) => one.type === 'broken' || one.symptom !== 'restarts');
  const end = Math.max(...lasting.map(({ until = Infinity }) => until));
  return Number.isFinite(end) ? end : null;
}

function alertPhrase({ title }: AlertContext, { subject }: System): string {
  return subject === null ? named(title) : `${named(title)} on ${named(subject)}`;
}

function inEnvironment({ environment }: AlertContext): string {
  return environment === null ? '' : ` in ${named(environment)}`;
}

function notChecked(readings: Readings, diagnosis: Diagnosis): Brief['notChecked'] {
  const { observed, system, abnormal } = diagnosis;
  const missed = evidenceKinds.flatMap(({ name: what, expected, noneMeans }) => {
    const { status = 'not_configured', gaps = [] } = readings[what] ?? {};
    const why = gaps.join('; ');
    if (status === 'not_configured') return expected ? [{ what, why: why || 'no source configured' }] : [];
    if (status === 'failed') return [{ what, why: why || 'the read failed' }];
    if (status === 'partial') return [{ what: `some ${what}`, why: why || 'the read was cut short' }];
    return status === 'empty' && !noneMeans ? [{ what, why: 'none found' }] : [];
  });
  missed.push(...Object.values(observed).flatMap((kind) => kind.notChecked ?? []));

  const { subject, graph, coverage, changes, troubles, symptoms } = system;
  if (subject === null || judged(diagnosis).length === 0) return missed;
  const showsSymptom = troubles.some(
    ({ entity, symptom }) => entity === subject && symptoms.includes(symptom),
  );
  if (!coverage.has(subject)) {
    const why =
      graph.has(subject) || changes.has(subject)
        ? 'no source has data on it'
        : 'no source or call graph knows this name';
    missed.push({ what: named(subject), why });
  } else if (!abnormal && !showsSymptom && symptomFoundNormal(system).length === 0) {
    missed.push({
      what: `the alert's own signal`,
      why: `nothing that was read of ${named(subject)} shows it`,
    });
  }
  return missed;
}
