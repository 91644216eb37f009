import { type Analyzer, type Finding, STRENGTH, some } from '../finding.ts';

/** Whether each rule of an Ingress leads to a port of a Service. */
export const analyzeIngresses: Analyzer = (snapshot, calls) =>
  snapshot.all('Ingress').flatMap((ingress) => {
    const { namespace = '' } = ingress.metadata;
    const routes = [
      { route: 'other requests', backend: ingress.spec.defaultBackend },
      ...ingress.spec.rules.flatMap(({ host = '', http }) =>
        (http?.paths ?? []).map(({ path = '/', backend }) => ({ route: host + path, backend })),
      ),
    ];
    return routes.flatMap(({ route, backend }): Finding[] => {
      const { name, port } = backend?.service ?? {};
      // With this port, the AWS controller takes the name as that of an action.
      if (!name || port?.name === 'use-annotation') return [];
      const service = snapshot.get('Service', namespace, name);
      const offered = service?.spec.ports ?? [];
      const isOffered = offered.some((one) =>
        port?.name ? one.name === port.name : one.port === port?.number,
      );
      if (service ? isOffered || offered.length === 0 || !port : !snapshot.lacks('Service', namespace, name))
        return [];

      const meant = [name, ingress.metadata.name, ingress.metadata.name.replace(/-ingress$/, '')];
      const [workload] = service
        ? calls.behind(service)
        : meant.flatMap((one) => snapshot.workload(namespace, one) ?? []);
      const problem = service
        ? `port ${port?.name ?? port?.number} of Service ${name}, which offers ${some(offered.map((one) => one.port))}`
        : `Service ${name}, which does not exist`;
      return [
        {
          ...{ cause: 'routing', object: ingress, field: 'spec' },
          strength: workload ? STRENGTH.likely : STRENGTH.plausible,
          detail: `Ingress ${ingress.metadata.name} sends ${route} to ${problem}`,
          blame: workload?.entity ?? { kind: 'service', name, namespace },
          affected: workload ? [workload] : [],
        },
      ];
    });
  });
