import { count } from '../domain/text.ts';
import type { Analysis } from './analyze.ts';
import {
  misalignmentRatio,
  type Quality,
  severityLevel,
  TOLERATED_MISALIGNMENT,
  TOLERATED_STAGNATION,
} from './score.ts';
import { CATEGORIES, type Category, categoryName, fullName, inCategory, type Signal } from './signal.ts';

interface Group {
  category: Category;
  count: number;
  severity: number;
  signals: {
    signal_type: string;
    message_index: number;
    snippet: string;
    confidence: number;
    metadata: Signal['metadata'];
  }[];
}

export interface Report {
  interaction_signals: Record<'misalignment' | 'stagnation' | 'disengagement' | 'satisfaction', Group>;
  execution_signals: Record<'failure' | 'loops', Group>;
  environment_signals: Record<'exhaustion', Group>;
  overall_quality: Quality;
  summary: string;
}

/** The report, in the reference's JSON. */
export function buildReport(analysis: Analysis): Report {
  const group = (category: Category): Group => {
    const signals = inCategory(analysis.signals, category).map(
      ({ leaf, index, snippet, confidence, metadata }) => ({
        signal_type: fullName(leaf),
        message_index: index,
        snippet,
        confidence,
        metadata,
      }),
    );
    return { category, count: signals.length, severity: severityLevel(signals.length), signals };
  };
  return {
    interaction_signals: {
      misalignment: group('misalignment'),
      stagnation: group('stagnation'),
      disengagement: group('disengagement'),
      satisfaction: group('satisfaction'),
    },
    execution_signals: { failure: group('failure'), loops: group('loops') },
    environment_signals: { exhaustion: group('exhaustion') },
    overall_quality: analysis.quality,
    summary: summariseReport(analysis),
  };
}

function summariseReport({ signals, quality, turns, efficiency }: Analysis): string {
  const parts = [`Quality: ${quality}`, `${count(turns, 'turn')}, efficiency ${percent(efficiency)}`];
  for (const category of CATEGORIES) {
    const { length } = inCategory(signals, category);
    if (length > 0) parts.push(`${categoryName(category)}: ${length} (severity ${severityLevel(length)})`);
  }
  const misaligned = misalignmentRatio(signals, turns);
  if (misaligned > TOLERATED_MISALIGNMENT) parts.push(`Misaligned in ${percent(misaligned)} of turns`);
  if (inCategory(signals, 'stagnation').length > TOLERATED_STAGNATION) parts.push('Stagnating');
  if (signals.some(({ leaf }) => leaf === 'escalation')) parts.push('Escalation requested');
  return parts.join(' | ');
}

function percent(share: number): string {
  return `${Math.round(share * 100)}%`;
}
