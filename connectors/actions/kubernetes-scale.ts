import { z } from 'zod';
import { InputError } from '../../domain/errors.ts';
import { count } from '../../domain/text.ts';
import type { ActionConnector } from './action.ts';
import { type Change, ChangeSettings, Service, openChange } from './deployment-change.ts';

const REPLICAS = '/spec/replicas';

const Settings = ChangeSettings.extend({
  type: z.literal('kubernetes-scale'),
  minReplicas: z.int().min(0).default(1),
  maxReplicas: z.int().min(1),
}).refine(
  ({ minReplicas, maxReplicas }) => minReplicas <= maxReplicas,
  'minReplicas is more than maxReplicas',
);

function scale({ minReplicas, maxReplicas }: z.output<typeof Settings>): Change {
  return {
    description: "Change the number of pods in a service's Deployment",
    parameters: z.strictObject({ service: Service, replicas: z.int().min(minReplicas).max(maxReplicas) }),
    // The right to patch this does not let its holder change what the pods run.
    subresource: 'scale',
    contested: 'replica count',
    stateOf: ({ spec }) => count(spec.replicas, 'replica'),
    isMade: ({ spec }, patch) => spec.replicas === patch.at(-1)?.value,

    async plan({ metadata: { name, namespace }, spec }, { service, replicas }, { cluster, signal }) {
      if (replicas === spec.replicas) throw new InputError(`replicas: ${name} already has ${replicas}`);
      const autoscaler = (await cluster.autoscalers(namespace, signal)).items.find(
        ({ spec: { scaleTargetRef: scaled } }) => scaled.kind === 'Deployment' && scaled.name === name,
      );
      // An autoscaler leaves a Deployment with no pods alone.
      if (autoscaler && spec.replicas > 0 && replicas !== 0) {
        throw new InputError(
          `The autoscaler ${autoscaler.metadata.name} would undo this; change its limits instead`,
        );
      }
      return {
        title: `Scale ${service} from ${spec.replicas} to ${count(Number(replicas), 'replica')}`,
        undo: `kubectl scale deployment/${name} -n ${namespace} --replicas=${spec.replicas}`,
        patch: [
          // A Scale leaves out a count of zero, so there is then nothing to test.
          ...(spec.replicas > 0 ? [{ op: 'test', path: REPLICAS, value: spec.replicas }] : []),
          { op: 'add', path: REPLICAS, value: Number(replicas) },
        ],
      };
    },
  };
}

export const kubernetesScaleAction: ActionConnector<typeof Settings> = {
  settings: Settings,
  open: (settings, place) => openChange(scale(settings), settings, place),
};
