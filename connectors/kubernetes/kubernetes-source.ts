import { z } from 'zod';
import type { Deploy, Origin } from '../../domain/telemetry.ts';
import { HttpClient } from '../http/client.ts';
import { readEach } from '../read-each.ts';
import type { Source, SourceConnector } from '../source.ts';
import { Cluster, ClusterSettings, onceConnected } from './cluster.ts';
import { readPodLogs } from './pod-logs.ts';
import { readRollouts } from './rollouts.ts';
import { CLUSTER_WIDE, NAMESPACED, readState } from './state.ts';
import { readWarnings } from './warnings.ts';

const Settings = ClusterSettings.extend({
  type: z.literal('kubernetes'),
  state: z.boolean().default(true).describe("Check the namespaces' objects, and the nodes."),
  podLogs: z.boolean().default(false).describe("Read the pods' logs through the API server."),
  events: z.boolean().default(true).describe('Read warning events as log lines.'),
  besideLogs: z.boolean().default(false).describe("Another source reads these services' own logs."),
});

export const kubernetesConnector: SourceConnector<typeof Settings> = {
  settings: Settings,
  open(settings, place) {
    const { namespaces } = settings;
    const connect = onceConnected(settings, place.baseDir, (connection) => {
      const http = new HttpClient('Kubernetes', connection, place);
      return { cluster: new Cluster(http, settings), system: http.system };
    });
    const origin = (command: string, where = namespaces): Origin => ({
      source: place.name,
      query: where.map((namespace) => `kubectl ${command} -n ${namespace}`).join('; '),
      link: null,
    });

    const readLogs: Source['readLogs'] = async (request, take) => {
      const { cluster, system } = await connect();
      const { items, gaps } = await readEach(namespaces, async (namespace) => {
        const reads = await Promise.all([
          settings.events ? readWarnings(cluster, namespace, request) : { items: [], gaps: [] },
          settings.podLogs ? readPodLogs(cluster, namespace, request, take) : { gaps: [] },
        ]);
        return { items: reads[0].items, gaps: [...new Set(reads.flatMap(({ gaps }) => gaps))] };
      });
      for (const line of items) take(line);
      // No warnings does not mean no errors, so events alone never pass for the logs.
      if (!settings.besideLogs && !settings.podLogs) gaps.push(`${system} gives only warning events`);
      const command = settings.podLogs
        ? 'logs POD --all-containers'
        : 'get events --field-selector type=Warning';
      return { gaps, origin: origin(command) };
    };

    const readClusterState: Source['readClusterState'] = async (request, take) => {
      const read = await readState((await connect()).cluster, namespaces, request, take);
      const kinds = [...NAMESPACED, ...CLUSTER_WIDE].map(([, , plural]) => plural);
      return { gaps: read.gaps, origin: origin(`get ${kinds.join(',')}`, read.namespaces) };
    };

    return {
      name: place.name,
      ...((settings.events || settings.podLogs) && { readLogs }),
      ...(settings.state && { readClusterState }),

      async describe({ signal }) {
        const { cluster } = await connect();
        const { items, gaps } = await readEach(namespaces, async (namespace) => {
          const { items, gaps } = await cluster.deployments(namespace, signal);
          return { items: [...items, ...(await cluster.otherWorkloads(namespace, signal))], gaps };
        });
        return { services: items.map(({ metadata }) => cluster.serviceOf(metadata)), edges: [], gaps };
      },

      async readDeploys(request) {
        const { cluster } = await connect();
        let knowsAny = false;
        const { items, gaps } = await readEach(namespaces, async (namespace) => {
          const { items: deployments, gaps } = await cluster.deployments(namespace, request.signal);
          const items: Deploy[] = [];
          for (const deployment of deployments) {
            if (!request.services.includes(cluster.serviceOf(deployment.metadata))) continue;
            knowsAny = true;
            const rollouts = await readRollouts(cluster, deployment, request);
            items.push(...rollouts.items);
            gaps.push(...rollouts.gaps);
          }
          return { items, gaps };
        });
        return knowsAny || gaps.length > 0
          ? { deploys: items, gaps, origin: origin('get replicasets') }
          : undefined;
      },
    };
  },
};
