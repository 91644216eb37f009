import { context, type ContextManager, ROOT_CONTEXT } from '@opentelemetry/api';
import { activeContext, inContext } from './storage.ts';

// The tracing plugin would give each workflow an AsyncLocalStorage of its own, and Node before 24 copies every
// one of those onto every promise: memory then grows with the square of the cache. The first manager set wins.
const manager: ContextManager = {
  active: () => activeContext() ?? ROOT_CONTEXT,
  with: (active, work, self, ...args) => inContext(active, () => work.apply(self, args)),
  bind: (active, target) =>
    typeof target === 'function'
      ? (((...args: unknown[]) =>
          inContext(active, (): unknown => Reflect.apply(target, undefined, args))) as typeof target)
      : target,
  enable: () => manager,
  disable: () => manager,
};
context.setGlobalContextManager(manager);
