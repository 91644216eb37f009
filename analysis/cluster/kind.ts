import type { LogsDigest } from '../../domain/logs-digest.ts';
import { count } from '../../domain/text.ts';
import type { EvidenceKind } from '../evidence-kind.ts';
import { ClusterDigest, createClusterDigester } from './digest.ts';
import { STRENGTH } from './finding.ts';
import { ClusterObject, SERVICE_NAME, isWorkloadPart } from './objects.ts';
import { observeCluster } from './observe.ts';

export const clusterKind: EvidenceKind<ClusterObject, ClusterDigest> = {
  name: 'cluster',
  expected: false,
  tool: {
    name: 'get_cluster_state',
    description:
      "What is wrong now with the Kubernetes objects in the alert's namespaces: workloads, pods, Services, nodes, claims and quotas.",
    label: "Check the cluster's objects",
  },
  method: 'readClusterState',
  item: ClusterObject,
  rename(object, rename) {
    if (!isWorkloadPart(object)) return object;
    const { metadata } = object;
    const before = metadata.annotations?.[SERVICE_NAME] ?? metadata.name;
    const name = rename(before);
    return name === before
      ? object
      : {
          ...object,
          metadata: { ...metadata, annotations: { ...metadata.annotations, [SERVICE_NAME]: name } },
        };
  },
  digest: ClusterDigest,
  digester: createClusterDigester,
  summarise({ objectCount, workloadCount, findings }) {
    const faults = findings.filter(({ strength }) => strength > STRENGTH.faint).length;
    const summary = `${count(workloadCount, 'workload')} in ${count(objectCount, 'object')}, ${count(faults, 'fault')}`;
    return { found: objectCount > 0, summary };
  },
  observe: (digest, context, _, readings) =>
    observeCluster(digest, context, readings.logs?.data as LogsDigest | null | undefined),
};
