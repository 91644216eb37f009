import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { renderText } from '../../analysis/brief/render.ts';
import { triageRecording } from '../../cli/triage-recording.ts';
import { loadConfig } from '../../config/load.ts';
import { readRecording } from '../../connectors/recording/index.ts';
import { openSources } from '../../connectors/registry.ts';

const definedParts = (source: object) =>
  Object.fromEntries(Object.entries(source).filter(([, part]) => part));

/** The brief for a recording, or for a folder with an `alert.json` and a `sitrep.yaml` whose sources hold different kinds. */
export async function triageFolder(dir: string) {
  const settings = join(dir, 'sitrep.yaml');
  const config = existsSync(settings) ? await loadConfig(settings, {}) : undefined;
  const recording = config
    ? {
        dir,
        alertBody: JSON.parse(readFileSync(join(dir, 'alert.json'), 'utf8')),
        source: Object.assign({}, ...openSources(config.sources, config.baseDir).reverse().map(definedParts)),
      }
    : await readRecording(dir);
  const { brief, store } = await triageRecording(recording, config);
  return {
    brief,
    text: renderText(brief, { evidence: false }),
    stored: JSON.stringify([brief, [...store.steps.values()], store.auditLog]),
  };
}
