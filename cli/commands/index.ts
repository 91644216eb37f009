import type { Command } from 'commander';
import { registerAsk } from './ask.ts';
import { registerBacktest } from './backtest.ts';
import { registerCapture } from './capture.ts';
import { registerDoctor } from './doctor.ts';
import { registerEval } from './eval.ts';
import { registerExport } from './export.ts';
import { registerFeedback } from './feedback.ts';
import { registerIncidents } from './incidents.ts';
import { registerInvestigate } from './investigate.ts';
import { registerInit } from './init.ts';
import { registerMemory } from './memory.ts';
import { registerParse } from './parse.ts';
import { registerPatterns } from './patterns.ts';
import { registerRunbooks } from './runbooks.ts';
import { registerServe } from './serve.ts';
import { registerSignals } from './signals.ts';
import { registerToken } from './token.ts';
import { registerTriage } from './triage.ts';

/** In the order of `sitrep --help`. */
export const commands: ((program: Command) => void)[] = [
  registerServe,
  registerInit,
  registerDoctor,
  registerBacktest,
  registerTriage,
  registerIncidents,
  registerAsk,
  registerInvestigate,
  registerFeedback,
  registerMemory,
  registerRunbooks,
  registerToken,
  registerEval,
  registerCapture,
  registerExport,
  registerPatterns,
  registerSignals,
  registerParse,
];
