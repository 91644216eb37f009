import { attribute, Span } from '../../domain/span.ts';
import { count } from '../../domain/text.ts';
import { TracesDigest } from '../../domain/traces-digest.ts';
import type { EvidenceKind } from '../evidence-kind.ts';
import { SURE } from './changes.ts';
import { tracesDigester } from './digest.ts';
import { joinLogs } from './logs.ts';
import { observeTraces } from './observe.ts';
import { withoutUserText } from './waterfall.ts';

export const tracesKind: EvidenceKind<Span, TracesDigest> = {
  name: 'traces',
  expected: false,
  tool: {
    name: 'query_traces',
    description:
      'Where requests through the given services spent more time than before in a time range, and where their failures began.',
    label: 'Follow slow and failed requests',
  },
  method: 'readTraces',
  focused: true,
  item: Span,
  toJson: withoutUserText,
  rename(span, rename) {
    const peer = attribute(span, 'service.peer.name');
    const attributes = peer ? { ...span.attributes, 'service.peer.name': rename(peer) } : span.attributes;
    return { ...span, service: rename(span.service), attributes };
  },
  digest: TracesDigest,
  digester: tracesDigester,
  joinLogs,
  summarise: ({ traceCount, spanCount, findings }) => ({
    found: traceCount > 0,
    summary: `${count(spanCount, 'span')} in ${count(traceCount, 'trace')}, ${count(findings.length, 'change')}`,
  }),
  onset: ({ findings: [lead] }) => (lead && lead.strength >= SURE ? lead.since : null),
  observe: observeTraces,
};
