const jsc = { target: 'es2022', transform: { react: { runtime: 'automatic', importSource: 'preact' } } };

const shared = {
  transform: { '\\.(?:tsx?|js)$': ['@swc/jest', { jsc, module: { type: 'commonjs' } }] },
  // These packages come only as ES modules, which Jest cannot load as they are.
  transformIgnorePatterns: [
    '/node_modules/(?!(?:openid-client|oauth4webapi|jose|p-limit|yocto-queue)/)',
    '<rootDir>/dist/',
  ],
  modulePathIgnorePatterns: ['<rootDir>/dist', '<rootDir>/.sitrep'],
  setupFilesAfterEnv: ['<rootDir>/test/support/seed.ts'],
};

const withServers = {
  ...shared,
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
};

export default {
  testTimeout: 120_000,
  projects: [
    { ...shared, displayName: 'unit', testMatch: ['<rootDir>/test/unit/**/*.test.ts'] },
    { ...withServers, displayName: 'integration', testMatch: ['<rootDir>/test/integration/**/*.test.ts'] },
    { ...withServers, displayName: 'e2e', testMatch: ['<rootDir>/test/e2e/**/*.test.ts'] },
    { ...shared, displayName: 'chaos', testMatch: ['<rootDir>/test/chaos/**/*.test.ts'] },
  ],
};
