import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

// Prometheus reads YAML more strictly than our own parser does.
test("Prometheus accepts the example rules for Sitrep's own metrics", async () => {
  const { stdout } = await promisify(execFile)('promtool', ['check', 'rules', 'examples/sitrep-rules.yaml']);
  expect(stdout).toContain('SUCCESS');
});
