import { z } from 'zod';
import { Scope } from '../scope.ts';
import { connectorUnion } from '../settings.ts';
import type { ActionConnector, Executor } from './action.ts';
import { silenceAction } from './alertmanager-silence.ts';
import { githubIssueAction } from './github-issue.ts';
import { hookAction } from './hook.ts';
import { jiraIssueAction } from './jira-issue.ts';
import { kubernetesRestartAction } from './kubernetes-restart.ts';
import { kubernetesRollbackAction } from './kubernetes-rollback.ts';
import { kubernetesScaleAction } from './kubernetes-scale.ts';

const connectors: ActionConnector<z.ZodObject>[] = [
  githubIssueAction,
  hookAction,
  jiraIssueAction,
  kubernetesRestartAction,
  kubernetesRollbackAction,
  kubernetesScaleAction,
  silenceAction,
];

/** The keys that every action has, beside its connector's own. */
const Shared = z.object({
  name: z
    .string()
    .regex(/^[a-z][a-z\d-]{0,39}$/, 'expected lower-case letters, digits and hyphens')
    .describe('What people and the model call this action.'),
  role: z.enum(['approver', 'admin']).default('approver').describe('Who may decide on it.'),
  approvals: z.int().min(1).max(2).default(1).describe('How many different people must approve.'),
  services: z.array(z.string()).optional().describe('The services that it may touch. Default: all in scope.'),
  environments: Scope.shape.environments.describe(
    'The incidents that it is for. * is a wildcard. Default: all.',
  ),
});

const { Settings, connectorOf } = connectorUnion(connectors, Shared);
export const ActionSettings = Settings;
export type ActionSettings = z.infer<typeof ActionSettings>;

export interface ConfiguredAction {
  settings: ActionSettings;
  executor: Executor;
}

export function openActions(all: ActionSettings[], baseDir: string): ConfiguredAction[] {
  return all.map((settings) => ({
    settings,
    executor: connectorOf(settings.type).open(settings, { name: settings.name, baseDir }),
  }));
}
