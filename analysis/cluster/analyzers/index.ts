import type { Analyzer } from '../finding.ts';
import { analyzeAddresses } from './addresses.ts';
import { analyzeAutoscalers } from './autoscalers.ts';
import { analyzeControllers } from './controllers.ts';
import { analyzeIngresses } from './ingresses.ts';
import { analyzeNetworkPolicies } from './network-policies.ts';
import { analyzeNodes } from './nodes.ts';
import { analyzePods } from './pods.ts';
import { analyzeServices } from './services.ts';

/** Of two findings that are equally strong, the earlier analyzer's is told. */
export const ANALYZERS: Analyzer[] = [
  analyzeNodes,
  analyzePods,
  analyzeControllers,
  analyzeServices,
  analyzeAddresses,
  analyzeIngresses,
  analyzeNetworkPolicies,
  analyzeAutoscalers,
];
