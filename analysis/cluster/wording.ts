import type { Cause } from '../../domain/observation.ts';

interface Wording {
  /** A clause for the suspect's reason. */
  says: string;
  advice?: string;
}

const OF_WORKLOADS: Partial<Record<Cause, Wording>> = {
  down: { says: 'it is not running' },
  crash: {
    says: 'its containers keep exiting',
    advice: "Read the log of its container's previous run (kubectl logs --previous).",
  },
  memory: { says: 'it runs out of memory', advice: 'Raise its memory limit, or find what takes the memory.' },
  disk: { says: 'it runs out of disk space', advice: 'Free space, or give it more.' },
  connections: {
    says: 'it has no connections left',
    advice: 'Find who holds its connections, or raise their limit.',
  },
  load: { says: 'it cannot scale with its load' },
  slow: { says: 'it does not finish in time' },
  routing: { says: 'its traffic is misrouted', advice: 'Correct that selector, port or address.' },
  credentials: {
    says: 'its credentials are refused',
    advice: 'Check the credentials that it is given against those that are valid.',
  },
  expiry: { says: 'a certificate has expired', advice: 'Renew the certificate.' },
  image: {
    says: 'its image cannot be pulled',
    advice: "Check the image's name and tag, and the pull Secret.",
  },
  probe: {
    says: 'it fails its probe',
    advice: 'Check the probe against what the container serves, and how soon.',
  },
  volume: {
    says: 'it cannot use its storage',
    advice: 'Make the claim and its volume agree, and check the rights on it.',
  },
  quota: { says: 'its quota refuses what is needed', advice: 'Raise the quota, or free some of it.' },
  unschedulable: {
    says: 'no node can take its pods',
    advice: "Relax the pods' requests or placement, or give them a node that fits.",
  },
  missing_reference: {
    says: 'something that it names does not exist',
    advice: 'Create what is missing, or correct its name in the pod template.',
  },
  scaled_to_zero: { says: 'it is scaled to zero', advice: 'Find out who scaled it down, then scale it up.' },
};

const OF_NODES: Partial<Record<Cause, Wording>> = {
  down: { says: 'a part of it is down' },
  network: {
    says: 'its network is failing',
    advice: "Check the node's network and its network plugin, or drain it.",
  },
  memory: {
    says: 'it is short of memory',
    advice: 'Find the pods that use more memory than they request, or drain the node.',
  },
  disk: { says: 'it is short of disk space', advice: 'Free space on the node, or drain it.' },
  load: { says: 'it runs too many processes' },
};

export function wordCause(cause: Cause, isNode: boolean): Wording {
  return (
    (isNode ? OF_NODES[cause] : undefined) ?? OF_WORKLOADS[cause] ?? { says: 'Kubernetes cannot run it' }
  );
}
