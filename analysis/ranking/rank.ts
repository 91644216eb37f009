import { groupBy, splitBy } from '../../domain/group-by.ts';
import type { Deploy } from '../../domain/telemetry.ts';
import { byText, most, ramp } from '../statistics.ts';
import { strengthIn, type Clue, type Sign } from './clues.ts';
import { bestDeploy, FITTING } from './deploys.ts';
import { explainClues, type Weighed } from './explain.ts';
import type { Scene } from './scene.ts';

/** How a service stands to the alerting one. */
export type Place = 'on_path' | 'unplaced' | 'caller' | 'off_path';

export interface Candidate {
  service: string;
  score: number;
  /** The best clue of each sign, the one that counts most first. */
  clues: (Weighed & { weight: number })[];
  /** Services whose symptoms it accounts for. */
  victims: string[];
  /** Callers with symptoms that nothing explains, which it may cause without showing anything itself. */
  troubledCallers: string[];
  /** A callee that is struggling under more calls than before. */
  floods: string | null;
  deploy: Deploy | null;
  place: Place;
  /** When its trouble began. Null if only a deploy speaks against it. */
  since: number | null;
}

/** What a clue of full strength counts. A service's resources are its own; traffic is mostly others' doing. */
const WEIGHT: Record<Sign, number> = {
  down: 1.2,
  exhausted: 1.2,
  slow: 1,
  failing: 1,
  logged: 1,
  backed_up: 0.7,
  flooded: 0.4,
  deserted: 0.3,
  odd: 0.25,
};
/** Graphs are incomplete, so nothing is ruled out by its place alone. */
const RELEVANCE: Record<Place, number> = { on_path: 1, unplaced: 0.7, caller: 0.6, off_path: 0.35 };
/** A victim keeps a little of the blame, which orders the runners-up along the path of the fault. */
const MAX_EXCUSE = 0.85;
/** What is left of a rise in resource use that neither the service nor its callers feel. */
const HARMLESS = 0.55;
/** Each further sign counts this much of the one before. */
const FURTHER_SIGN = 0.5;
/** What explaining the symptoms of others adds, as a share. */
const VICTIM_BONUS = 0.3;
/** The share of one caller's unexplained trouble that falls on a callee: more if it is the only one, or unwatched. */
const HIDDEN = { watched: 0.1, blind: 0.25, onlyCallee: 0.35 };
/** A fitting deploy is a faint lead alone, and nearly doubles other evidence. */
const DEPLOY = { alone: 0.1, factor: 0.8 };

/** Every service that anything speaks against, the likeliest cause first. */
export function rankCandidates(scene: Scene): Candidate[] {
  const weighed = new Map([...scene.clues.keys()].map((service) => [service, weighClues(service, scene)]));
  const deploys = groupBy(scene.deploys, ({ service }) => service);
  const callees = [...weighed.keys()].flatMap((service) => scene.graph.callees(service));
  const placeOf = placer(scene);
  const victims = victimsByCause(weighed);

  return [...new Set([...weighed.keys(), ...callees, ...deploys.keys()])]
    .map((service): Candidate => {
      const clues = weighed.get(service) ?? [];
      const hurt = (victims.get(service) ?? []).map(({ symptom }) => symptom);
      const own = clues.reduce((sum, { weight }, index) => sum + weight * FURTHER_SIGN ** index, 0);
      const direct =
        own * (1 + VICTIM_BONUS * most(hurt, ({ clue, explained }) => clue.strength * explained));
      const hidden = hiddenFault(service, weighed, scene);
      const flood = floodFrom(service, scene);

      const telling =
        direct >= hidden.score
          ? clues.filter(({ weight }) => weight >= (clues[0]?.weight ?? 0) / 2)
          : hidden.symptoms;
      const since = earliest(telling.map(({ clue }) => clue));
      const timed = bestDeploy(deploys.get(service) ?? [], flood?.since ?? since ?? scene.alertTime);
      const fit = timed?.fit ?? 0;
      const observed = Math.max(direct, hidden.score, fit >= FITTING ? (flood?.score ?? 0) : 0);
      const isVictim = observed === direct && clues.length > 0 && clues.every(({ by }) => by.length > 0);
      const place = placeOf(service);
      return {
        service,
        score: (observed + fit * (DEPLOY.alone + DEPLOY.factor * observed)) * RELEVANCE[place],
        clues,
        victims: [...new Set(hurt.map(({ clue }) => clue.service))],
        troubledCallers: hidden.score > direct ? hidden.symptoms.map(({ clue }) => clue.service) : [],
        floods: flood && observed === flood.score ? flood.callee : null,
        deploy: timed && fit >= FITTING && !isVictim ? timed.deploy : null,
        place,
        since: flood && observed === flood.score ? flood.since : since,
      };
    })
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score || byText(a.service, b.service));
}

function weighClues(service: string, scene: Scene): Candidate['clues'] {
  const near = [service, ...scene.graph.callers(service)].flatMap((name) => scene.clues.get(name) ?? []);
  const harm = ramp(strengthIn(near, 'slow', 'failing', 'down', 'logged'), 0, 0.4);
  // Doing more work with more resources is no fault in itself.
  const load = most(scene.clues.get(service) ?? [], ({ shift, strength }) =>
    shift?.kind === 'traffic' && (shift.observed ?? 0) > shift.normal ? strength : 0,
  );
  const all = explainClues(service, scene)
    .map((one) => {
      const { sign, strength } = one.clue;
      const byLoad = ramp(load / strength, 0.3, 1) / 2;
      const felt = sign === 'exhausted' ? (HARMLESS + (1 - HARMLESS) * harm) * (1 - byLoad) : 1;
      return { ...one, weight: WEIGHT[sign] * strength * felt * (1 - MAX_EXCUSE * one.explained) };
    })
    .sort((a, b) => b.weight - a.weight);
  return splitBy(all, ({ clue }) => clue.sign).flatMap((same) => {
    // Where a service bears out what its callers see, its own series tells it better.
    const weight = most(same, (one) => one.weight);
    const own = same.find(
      (one) => one.clue.shift?.service === service && !one.clue.shift.outbound && one.weight >= 0.7 * weight,
    );
    const shown = own ?? same[0];
    return shown ? [{ ...shown, weight }] : [];
  });
}

function isSymptom({ clue }: Weighed): boolean {
  return clue.sign === 'slow' || clue.sign === 'failing' || clue.sign === 'logged';
}

/** For each service, the symptoms elsewhere that it accounts for, strongest first. */
function victimsByCause(weighed: Map<string, Weighed[]>): Map<string, { symptom: Weighed }[]> {
  const symptoms = [...weighed.values()]
    .flat()
    .filter(isSymptom)
    .sort((a, b) => b.clue.strength - a.clue.strength);
  return groupBy(
    symptoms.flatMap((symptom) => symptom.by.map((cause) => ({ cause, symptom }))),
    ({ cause }) => cause,
  );
}

/**
 * A service can hurt its callers and show nothing: it has no metrics, answers wrongly, or sits behind a
 * slow network. The more of its callers suffer for no other reason, the likelier that is.
 */
function hiddenFault(
  service: string,
  weighed: Map<string, Candidate['clues']>,
  scene: Scene,
): { score: number; symptoms: Weighed[] } {
  const callers = scene.graph
    .callers(service)
    .filter((caller) => scene.watched.has(caller) || weighed.has(caller));
  const measured = new Set(scene.measuredCalls.callers(service));
  const symptoms = callers.flatMap((caller) => {
    const [first] = weighed.get(caller) ?? [];
    // Where the call itself is timed, it has already spoken.
    const spoken = first?.clue.sign === 'slow' && measured.has(caller);
    return first && isSymptom(first) && first.by.length === 0 && !spoken ? [first] : [];
  });
  const [worst = 0, second = 0] = symptoms.map(({ weight }) => weight).sort((a, b) => b - a);
  const alone = most(symptoms, ({ clue }) => 1 / scene.graph.callees(clue.service).length);
  const chance = (scene.watched.has(service) ? HIDDEN.watched : HIDDEN.blind) + HIDDEN.onlyCallee * alone;
  const score = (chance * worst + second) * (symptoms.length / Math.max(1, callers.length));
  return { score, symptoms };
}

/** A callee that struggles under new load which this service did not get itself. It counts only with a deploy. */
function floodFrom(
  service: string,
  { graph, clues }: Scene,
): { callee: string; score: number; since: number } | null {
  const passedOn = strengthIn(clues.get(service) ?? [], 'flooded');
  const floods = graph.callees(service).flatMap((callee) => {
    const theirs = clues.get(callee) ?? [];
    const load = theirs.find(({ sign }) => sign === 'flooded');
    if (!load || load.strength < Math.max(0.25, 2 * passedOn)) return [];
    const score = load.strength + strengthIn(theirs, 'exhausted', 'slow', 'failing', 'backed_up');
    return [{ callee, score, since: load.since }];
  });
  return floods.sort((a, b) => b.score - a.score)[0] ?? null;
}

function placer({ alerting, alertingIsKnown, graph }: Scene): (service: string) => Place {
  if (!alertingIsKnown) return () => 'off_path';
  if (alerting === null || !graph.has(alerting)) return () => 'on_path';
  const [below, above] = [graph.below(alerting), graph.above(alerting)];
  return (service) => {
    if (service === alerting || below.has(service)) return 'on_path';
    if (above.has(service)) return 'caller';
    return graph.has(service) ? 'off_path' : 'unplaced';
  };
}

function earliest(clues: Clue[]): number | null {
  return clues.length > 0 ? Math.min(...clues.map(({ since }) => since)) : null;
}
