import { renderMarkdown } from '../../analysis/brief/render.ts';
import type { Brief, Claim } from '../../domain/brief.ts';
import type { Evidence } from '../../domain/evidence.ts';
import type { Dropped, Explanation } from '../../domain/explanation.ts';
import { type Answer, answerKey, unverifiedLines } from '../../domain/question.ts';
import { count } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import { MAX_ANSWER_CLAIMS, MAX_BRIEF_CLAIMS } from '../../model/draft.ts';
import { renumbered } from '../../model/evidence.ts';
import { withoutLinks } from '../../model/links.ts';
import { callsIn, type Checked, evidenceIn, type ModelCall } from '../../model/thread.ts';
import type { Suggestion } from '../actions/propose.ts';
import { addTo } from '../instruments.ts';
import { withSuggestions } from '../suggestions.ts';
import { decideWants } from '../wants.ts';
import { assess } from './assessment.ts';
import { type CaseFile, loadCaseFile, type ModelDependencies, type Task } from './case-file.ts';
import { offeredTools } from './plan.ts';

export interface Conclusion {
  /** The explained brief as Markdown. */
  details: string;
  suggestion: Suggestion | null;
  /** Set when the brief has a new lead: whether a rollback should be proposed for that one. */
  newLead?: { rollback: boolean };
}

interface Findings extends Omit<Checked, 'dropped'> {
  dropped: Dropped[];
  last: ModelCall | undefined;
  model: string | null;
  /** All that the thread was shown. */
  evidence: Evidence[];
}

/** Adds the model's verified claims to the brief. Null, and no change, when there are none or the brief has moved on. */
export async function writeExplanation(
  task: Task,
  held: boolean,
  dependencies: ModelDependencies,
): Promise<Conclusion | null> {
  const file = await loadCaseFile(task, dependencies);
  const findings = collectFindings(file);
  const { model, claims, hypothesis, suggestion, dropped } = findings;
  const { latest } = file;
  if (model === null || file.thread !== findings.last?.input.thread) return null;
  if (claims.length === 0 && !hypothesis) {
    countClaims(claims, dropped);
    return null;
  }

  const key = `${task.id}/explanation`;
  const brief =
    latest.key === key ? latest.brief : await explained(file, { ...findings, model }, held, dependencies);
  if (latest.key !== key) {
    if (!(await dependencies.modelStore.reviseBrief(task.incidentId, key, brief, latest.revision)))
      return null;
    countClaims(claims, dropped);
  }
  return {
    details: renderMarkdown(brief),
    suggestion: suggestion && { ...suggestion, why: withCitations(suggestion.why) },
    ...(brief.explanation?.replaces && {
      newLead: { rollback: decideWants(dependencies.config, brief).rollback },
    }),
  };
}

async function explained(
  file: CaseFile,
  findings: Findings & { model: string },
  held: boolean,
  dependencies: ModelDependencies,
): Promise<Brief> {
  const { model, lead, hypothesis, suggestion, dropped, evidence } = findings;
  // Code's brief has gone out, and a run that nobody vouches for must not replace it.
  const ledBy = lead === null || held ? undefined : assess(file, offeredTools(dependencies)).briefLedBy(lead);
  const { brief: fromCode, revision } = file.latest;
  const brief = ledBy
    ? await withSuggestions(
        { ...renumbered(ledBy, evidence), notChecked: fromCode.notChecked },
        file.incident,
        file.bounds.context,
        dependencies,
      )
    : fromCode;
  const claims = ledBy ? findings.claims.slice(0, MAX_BRIEF_CLAIMS) : newsIn(findings.claims, brief);
  const explanation: Explanation = { model, claims, dropped, suspects: findings.suspects, held };
  if (hypothesis) explanation.hypothesis = hypothesis;
  if (ledBy) {
    explanation.suspects = brief.suspects.map(({ service, confidence, evidence: ids }) => {
      return { service, confidence, evidence: ids };
    });
    explanation.replaces = { revision, lead: fromCode.suspects[0]?.service ?? null };
  }
  const cited = citedBy([...claims, ...(findings.suspects ?? []), hypothesis, suggestion?.why], evidence);
  const added = cited.filter(({ id }) => !brief.evidence.some((known) => known.id === id));
  return { ...brief, evidence: [...brief.evidence, ...added], explanation };
}

/** A brief is short, so a claim that repeats one of its lines is shown only when there is no other. */
function newsIn(claims: Claim[], { headline, findings }: Brief): Claim[] {
  const told = new Set([headline, ...findings].flatMap(({ evidence }) => evidence));
  const news = claims.filter(({ evidence }) => evidence.length > 1 || !evidence.some((id) => told.has(id)));
  return news.length > 0 ? news.slice(0, MAX_BRIEF_CLAIMS) : claims.slice(0, 1);
}

function citedBy(claims: (Pick<Claim, 'evidence'> | null | undefined)[], evidence: Evidence[]): Evidence[] {
  return evidence.filter(({ id }) => claims.some((claim) => claim?.evidence.includes(id)));
}

/** Every question gets an answer, if only why there is none. */
export async function writeAnswer(task: Task, dependencies: ModelDependencies): Promise<{ summary: string }> {
  const file = await loadCaseFile(task, dependencies);
  const key = answerKey(task.id);
  const done = file.steps.find((step) => step.key === key);
  if (done) return { summary: done.summary };

  const { dropped, model, last, hypothesis, comment, ...findings } = collectFindings(file);
  const claims = findings.claims.slice(0, MAX_ANSWER_CLAIMS);
  const unverified = { ...(hypothesis && { hypothesis }), ...(comment && { comment }) };
  const text =
    [...claims.map(withCitations), ...unverifiedLines(unverified)].join('\n') || whyNone(last, dropped);
  const evidence = citedBy([...claims, hypothesis], findings.evidence);
  const output: Answer = { text, claims, dropped, ...unverified, evidence, model };
  const status = model === null ? 'failed' : 'completed';
  const summary = `${count(claims.length, 'claim')} kept, ${dropped.length} dropped`;
  await dependencies.store.saveStep(
    task.incidentId,
    {
      key,
      name: 'answer',
      input: { question: task.id },
      status,
      summary,
      output,
      startedAt: toIso(dependencies.now()),
      durationMs: 0,
    },
    { kind: 'model_call', actor: 'model', name: 'answer', outcome: status, detail: { key, summary } },
  );
  countClaims(claims, dropped);
  return { summary };
}

/** The task's last answer of which anything survived, and all that was dropped on the way. */
function collectFindings({ task, steps }: CaseFile): Findings {
  const all = callsIn(steps);
  const calls = all.filter(({ input }) => input.task === task.id && input.thread !== null);
  const best =
    calls.findLast(({ output }) => output.answer?.claims.length) ??
    calls.findLast(({ output }) => output.answer);
  const answer = best?.output.answer;
  // A reply that was mostly made up is trusted with nothing but the claims that were checked one by one.
  const sound = best?.status === 'completed' ? answer : null;
  return {
    claims: answer?.claims ?? [],
    lead: sound?.lead ?? null,
    suspects: sound?.suspects ?? null,
    hypothesis: sound?.hypothesis ?? null,
    comment: sound?.comment ?? null,
    suggestion: sound?.suggestion ?? null,
    dropped: calls
      .flatMap(({ output }) => output.answer?.dropped ?? [])
      .map(({ reason, why }) => ({ reason, why })),
    last: calls.at(-1),
    model: best?.input.model ?? null,
    evidence: evidenceIn(all.filter(({ input }) => input.thread === best?.input.thread)),
  };
}

function whyNone(last: ModelCall | undefined, dropped: Dropped[]): string {
  if (!last) return 'No answer: the worker has no model configured, or could not call it.';
  if (dropped.length > 0) return 'No answer: the evidence bore out nothing that the model said.';
  return last.output.answer
    ? 'The model found no answer to this in the evidence.'
    : `No answer (${last.status}): ${withoutLinks(last.summary)}`;
}

function withCitations({ text, evidence }: Claim): string {
  return `${text} ${evidence.map((id) => `[${id}]`).join('')}`;
}

function countClaims(kept: Claim[], dropped: Dropped[]): void {
  for (const [outcome, { length }] of Object.entries({ kept, dropped })) {
    addTo('sitrep_model_claims', "A model's claims, by how they fared in the checks", length, { outcome });
  }
}
