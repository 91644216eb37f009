import { z } from 'zod';
import { InputError } from '../../domain/errors.ts';
import { templateDigest, revisionWith, toRevisions, withoutHash } from '../kubernetes/revisions.ts';
import type { ActionConnector } from './action.ts';
import {
  type Change,
  ChangeSettings,
  Service,
  annotationPath,
  openChange,
  rollout,
  rolloutPatch,
} from './deployment-change.ts';

const TEMPLATE = '/spec/template';
const CHANGE_CAUSE = 'kubernetes.io/change-cause';

const Settings = ChangeSettings.extend({ type: z.literal('kubernetes-rollback') });

/** Stands in the plan for a pod template, whose variables and arguments may be secrets. */
const Reference = z.object({ templateOf: z.string(), digest: z.string() });

const rollback: Change = {
  ...rollout,
  contested: 'image',
  description: "Roll a service's Deployment back to an earlier version",
  parameters: z.strictObject({
    service: Service,
    version: z.string().min(1).max(200).describe('The version to go back to.'),
  }),
  undoing: ({ service, previousVersion: version }) => (version ? { service, version } : undefined),

  async plan(deployment, { service, version }, { cluster, key, signal }) {
    const { name, namespace, annotations } = deployment.metadata;
    const revisions = toRevisions((await cluster.replicaSets(deployment, signal)).items);
    const [wanted, current] = [revisionWith(String(version), revisions), revisions.at(-1)];
    if (!wanted || !current) {
      const kept = [...new Set(revisions.map((revision) => revision.version).reverse())].slice(0, 10);
      throw new InputError(
        `version: ${name} has no ReplicaSet of ${version}; it has ${kept.join(', ') || 'none'}`,
      );
    }
    if (wanted.version === current.version) throw new InputError(`version: ${name} already runs ${version}`);

    const template = withoutHash(wanted.replicaSet.spec.template);
    const value = {
      templateOf: wanted.replicaSet.metadata.name,
      digest: templateDigest(template),
      images: template.spec.containers.map(({ image }) => image),
    };
    return {
      title: `Roll ${service} back from ${current.version} to ${wanted.version} (revision ${wanted.number})`,
      undo: `kubectl rollout undo deployment/${name} -n ${namespace} --to-revision=${current.number}`,
      patch: rolloutPatch(deployment, key, [
        { op: 'replace', path: TEMPLATE, value },
        // Or the controller would copy the bad deploy's cause onto the old ReplicaSet.
        ...(CHANGE_CAUSE in annotations ? [{ op: 'remove', path: annotationPath(CHANGE_CAUSE) }] : []),
      ]),
    };
  },

  async resolve(patch, deployment, cluster, signal) {
    const { templateOf, digest } = Reference.parse(patch.find(({ path }) => path === TEMPLATE)?.value);
    const { items } = await cluster.replicaSets(deployment, signal);
    const replicaSet = items.find(({ metadata }) => metadata.name === templateOf);
    const template = replicaSet && withoutHash(replicaSet.spec.template);
    if (!template || templateDigest(template) !== digest) return undefined;
    return patch.map((step) =>
      step.path === TEMPLATE ? { ...step, value: z.json().parse(template) } : step,
    );
  },
};

export const kubernetesRollbackAction: ActionConnector<typeof Settings> = {
  settings: Settings,
  open: (settings, place) => openChange(rollback, settings, place),
};
