import type { Alert } from '../../domain/alert.ts';
import type { Brief } from '../../domain/brief.ts';
import type { AlertContext } from '../../domain/context.ts';
import type { Runbook, Section } from '../../domain/runbook.ts';
import { named } from '../brief/phrases.ts';
import { quoted } from './pattern.ts';
import { leadService, symptomsCited, searchTerms } from './words.ts';

const MAX_MATCHES = 3;
const MAX_WORDS = 20;
/** The share of a log line's pairs of words that a section must hold. */
const MIN_QUOTED = 2 / 3;
/** Every alert has these, so they narrow a runbook down without being a reason for it. */
const BROAD_LABELS = ['env', 'environment', 'severity', 'cluster', 'region'];
const WEIGHT = { alert: 4, text: 4, cause: 3, labels: 2, alerting: 1 };

export interface Situation {
  context: Pick<AlertContext, 'title' | 'summary' | 'service' | 'environment' | 'severity' | 'services'>;
  alerts: Pick<Alert, 'name' | 'labels'>[];
  brief: Brief;
}

export interface Match {
  runbook: Runbook;
  section: Section;
  why: string;
}

type Reason = [weight: number, why: string];

/** `HighErrorRatio`, `high-error-ratio` and "High error ratio" are one name. */
const bare = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** The best section of each of the runbooks that fit best. */
export function matchRunbooks(runbooks: Runbook[], situation: Situation): Match[] {
  const clues = collectClues(situation);
  return runbooks
    .flatMap((runbook) => {
      const declared = declaredReasons(runbook, clues);
      if (!declared) return [];
      const place = [...runbook.path.replace(/\.\w+$/, '').split('/'), runbook.title].map(bare);
      const scored = runbook.sections.map((section) => {
        const names = [...place, ...[...section.parents, section.heading].map(bare)];
        const reasons = [
          ...new Map(sectionReasons(section, names, declared, clues).map((one) => [one[1], one])).values(),
        ];
        const score = reasons.reduce((sum, [weight]) => sum + weight, 0);
        return { runbook, section, score, why: reasons.map(([, why]) => why).join(', ') };
      });
      return scored.reduce((best, one) => (one.score > best.score ? one : best));
    })
    .filter(({ score }) => score > WEIGHT.alerting)
    .sort((a, b) => b.score - a.score)
    .slice(0, MAX_MATCHES);
}

interface Clues {
  /** By their bare names. */
  alerts: Map<string, string>;
  involved: Map<string, Reason>;
  services: Set<string>;
  /** Each as `name=value`, in lower case. */
  labels: Set<string>;
  texts: { text: string; pairs: string[] }[];
}

function collectClues({ context, alerts, brief }: Situation): Clues {
  const { title, summary, service, environment, severity, services } = context;
  const lead = leadService(brief);
  const involved = new Map<string, Reason>();
  if (service !== null) involved.set(bare(service), [WEIGHT.alerting, `the service ${named(service)}`]);
  if (lead !== null && brief.verdict === 'likely_cause')
    involved.set(bare(lead), [WEIGHT.cause, `the likely cause ${named(lead)}`]);

  const labels = [{ environment, env: environment, severity }, ...alerts.map(({ labels }) => labels)]
    .flatMap((some) => Object.entries(some))
    .map(([name, value]) => `${name}=${value}`.toLowerCase());
  const logs = symptomsCited(brief).flatMap((one) => (one.kind === 'log' ? [one.template] : []));
  return {
    alerts: new Map(
      [title, ...alerts.map(({ name }) => name)].filter(bare).map((name) => [bare(name), name]),
    ),
    involved,
    services: new Set(services.map(bare).filter(Boolean)),
    labels: new Set(labels),
    texts: [...logs, summary ?? ''].flatMap((text) => {
      const words = searchTerms(text).slice(0, MAX_WORDS);
      const pairs = words.slice(1).map((word, index) => ` ${words[index]} ${word} `);
      return pairs.length > 0 ? [{ text, pairs }] : [];
    }),
  };
}

/** What a runbook's front matter says for it, or null when that rules it out. */
function declaredReasons({ alerts, labels }: Runbook, clues: Clues): Reason[] | null {
  const reasons = alertReasons(alerts.map(bare), clues);
  if (alerts.length > 0 && reasons.length === 0) return null;
  for (const [name, values] of labels) {
    const involved = name === 'service' ? serviceReasons(values.map(bare), clues) : [];
    const value = values.find((one) => clues.labels.has(`${name}=${one}`));
    if (involved.length > 0) reasons.push(...involved.map(([weight, why]): Reason => [weight + 1, why]));
    else if (value === undefined) return null;
    else if (!BROAD_LABELS.includes(name))
      reasons.push([WEIGHT.labels, `the label ${named(`${name}=${value}`)}`]);
  }
  return reasons;
}

function alertReasons(names: string[], { alerts }: Clues): Reason[] {
  const alert = alerts.get(names.find((name) => alerts.has(name)) ?? '');
  return alert === undefined ? [] : [[WEIGHT.alert, `the alert ${named(alert)}`]];
}

function serviceReasons(names: string[], { involved }: Clues): Reason[] {
  return [...involved].filter(([name]) => name && names.includes(name)).map(([, reason]) => reason);
}

/** `names` are those of its folders, its file and its headings. */
function sectionReasons(
  { heading, words }: Section,
  names: string[],
  declared: Reason[],
  clues: Clues,
): Reason[] {
  const involved = serviceReasons(names, clues);
  // What search.md says of an alert that every service has is no advice for checkout.
  const isForAnother = involved.length === 0 && names.some((name) => clues.services.has(name));
  if (isForAnother && declared.length === 0) return [];

  const headed = ` ${searchTerms(heading).join(' ')} `;
  const said = clues.texts.find(({ pairs }) => {
    const held = pairs.filter((pair) => words.includes(pair)).length;
    return held / pairs.length >= MIN_QUOTED || pairs.includes(headed);
  });
  return [
    ...alertReasons(names, clues),
    ...(said ? [[WEIGHT.text, `the words ${quoted(said.text)}`] satisfies Reason] : []),
    ...involved,
    ...declared,
  ];
}
