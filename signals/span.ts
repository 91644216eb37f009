import type { Analysis } from './analyze.ts';
import { severityLevel } from './score.ts';
import { CATEGORIES, categoryName, fullName, inCategory } from './signal.ts';

type Attributes = Record<string, string | number>;

export interface SpanData {
  name: string;
  attributes: Attributes;
  events: { name: string; attributes: Attributes }[];
}

const FLAG = '🚩';

/** What an OpenTelemetry span says of an analysis, as plain data. */
export function toSpanData(name: string, analysis: Analysis): SpanData {
  const attributes: Attributes = {
    'signals.quality': analysis.quality,
    'signals.quality_score': analysis.score,
    'signals.turn_count': analysis.turns,
    'signals.efficiency_score': analysis.efficiency,
  };
  for (const category of CATEGORIES) {
    const { length } = inCategory(analysis.signals, category);
    if (length === 0) continue;
    attributes[`signals.${categoryName(category)}.count`] = length;
    attributes[`signals.${categoryName(category)}.severity`] = severityLevel(length);
  }
  const events = CATEGORIES.flatMap((category) => inCategory(analysis.signals, category)).map((signal) => ({
    name: `signal.${fullName(signal.leaf)}`,
    attributes: {
      'signal.type': fullName(signal.leaf),
      'signal.message_index': signal.index,
      'signal.confidence': signal.confidence,
      ...(signal.snippet !== '' && { 'signal.snippet': signal.snippet }),
      'signal.metadata': JSON.stringify(signal.metadata),
    },
  }));
  return { name: analysis.flagged ? `${name} ${FLAG}` : name, attributes, events };
}
