/** What each folder may import of ours, besides itself. docs/architecture.md draws the same picture. */
const pure = ['domain', 'analysis', 'signals'];
const adapters = [...pure, 'connectors', 'model', 'db'];
const mayImport = {
  domain: [],
  analysis: ['domain'],
  signals: ['domain'],
  workflows: ['domain'],
  connectors: pure,
  model: pure,
  db: pure,
  config: adapters,
  activities: [...adapters, 'config'],
  workers: [...adapters, 'config', 'activities', 'workflows'],
  api: [...adapters, 'config', 'activities', 'workflows'],
  cli: [...adapters, 'config', 'activities', 'workflows', 'workers', 'api'],
};

export default {
  forbidden: [
    ...Object.entries(mayImport).map(([folder, allowed]) => ({
      name: `${folder}-imports-one-way`,
      severity: 'error',
      from: { path: `^${folder}/` },
      to: {
        dependencyTypes: ['local'],
        pathNot: `^(${[folder, ...allowed].join('|')})/`,
        // A workflow needs its activities' types, and must never load their code.
        ...(folder === 'workflows' && { dependencyTypesNot: ['type-only'] }),
      },
    })),
    {
      name: 'pure-code-does-no-io',
      severity: 'error',
      from: { path: `^(${[...pure, 'workflows'].join('|')})/` },
      to: { dependencyTypes: ['core'] },
    },
    {
      // Each cached workflow holds its own copy of every module that it loads.
      name: 'workflows-stay-light',
      severity: 'error',
      from: { path: '^workflows/' },
      to: {
        pathNot: '^workflows/|^domain/(errors|step-key)|@temporalio/|@opentelemetry/api/',
        dependencyTypesNot: ['type-only'],
      },
    },
    {
      name: 'no-cycles',
      severity: 'error',
      from: {},
      to: { circular: true },
    },
  ],
  options: { doNotFollow: { path: 'node_modules' }, tsPreCompilationDeps: true },
};
