import { gist } from '../events.ts';
import { type Analyzer, STRENGTH, inWorkload } from '../finding.ts';
import { findCondition, parseTime } from '../objects.ts';

/** An autoscaler that cannot add pods breaks nothing by itself, but explains why more load hurts. */
export const analyzeAutoscalers: Analyzer = (snapshot) =>
  snapshot.all('HorizontalPodAutoscaler').flatMap((object) => {
    const { metadata, spec } = object;
    const workload = snapshot.workload(metadata.namespace ?? '', spec.scaleTargetRef.name);
    if (!workload || workload.wanted === 0 || spec.minReplicas === spec.maxReplicas) return [];
    const limited = findCondition(object, 'ScalingLimited');
    const active = findCondition(object, 'ScalingActive');
    const fault = { cause: 'load', object, field: 'status.conditions', secondary: true } as const;
    if (limited?.status === 'True' && limited.reason === 'TooManyReplicas') {
      const since = parseTime(limited.lastTransitionTime);
      return inWorkload(workload, {
        ...{ ...fault, since, strength: snapshot.isRecent(since) ? STRENGTH.plausible : STRENGTH.possible },
        detail: `autoscaler ${metadata.name} wants more than its maximum of ${spec.maxReplicas} replicas`,
        advice: 'Raise maxReplicas, or find where the load comes from.',
      });
    }
    if (active?.status !== 'False') return [];
    return inWorkload(workload, {
      ...{ ...fault, since: parseTime(active.lastTransitionTime), strength: STRENGTH.faint },
      detail: `autoscaler ${metadata.name} cannot scale it (${gist(active.message ?? active.reason ?? '')})`,
      advice: "Check the autoscaler's metrics.",
    });
  });
