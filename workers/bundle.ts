import { rename, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { resources, tracing } from '@opentelemetry/sdk-node';
import { OpenTelemetryPlugin } from '@temporalio/interceptors-opentelemetry-v2';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';

export const BUNDLE_PATH = fileURLToPath(new URL('../workflow-bundle.js', import.meta.url));

const inWorkflows = (file: string): string => fileURLToPath(new URL(`../workflows/${file}`, import.meta.url));

/** Run by the build, which spares every worker some seconds at its start. */
export async function writeWorkflowBundle(): Promise<void> {
  const { code } = await bundleWorkflowCode({
    workflowsPath: inWorkflows('index.js'),
    workflowInterceptorModules: [inWorkflows('tracing/context-manager.js')],
    // Shared by all workflows, each of which would otherwise load a copy.
    preloadModules: [inWorkflows('tracing/storage.js'), '@opentelemetry/semantic-conventions'],
    logger: new DefaultLogger('ERROR'),
    plugins: [
      new OpenTelemetryPlugin({
        resource: resources.emptyResource(),
        spanProcessor: new tracing.NoopSpanProcessor(),
      }),
    ],
  });
  // Whole or not at all, for a worker that starts during a build.
  const draft = `${BUNDLE_PATH}.${process.pid}`;
  await writeFile(draft, code);
  await rename(draft, BUNDLE_PATH);
}
