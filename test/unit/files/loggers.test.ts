import { bodyOf, firing } from '../../support/alerts.ts';
import { folderWith } from '../../support/folder-with.ts';
import { triageFolder } from '../../support/triage-folder.ts';
import { LOGGERS } from './loggers.ts';

const START = Date.parse('2026-03-10T09:00:00Z') / 1000;

function written(line: string, second: number): string {
  let count = 0;
  return line
    .replaceAll('§c', new Date((START + second) * 1000).toISOString().slice(11, 19))
    .replaceAll('§e', String(START + second))
    .replaceAll('§n', () => String(600 + ((second * 7 + 131 * count++) % 397)));
}

test.each(LOGGERS)('the failures of %s are found and quoted', async (_, ordinary, failure, level, words) => {
  const lines = Array.from({ length: 50 }, (_, step) => [
    written(ordinary, step * 30),
    ...(step >= 40 ? [10, 20].map((later) => written(failure, step * 30 + later)) : []),
  ]);
  const { brief, text } = await triageFolder(
    folderWith({
      'sitrep.yaml': 'sources: [{ type: files, paths: [shop.log] }]',
      'alert.json': JSON.stringify(bodyOf(firing('shop', { startsAt: '2026-03-10T09:25:00Z' }))),
      'shop.log': `${lines.flat().join('\n')}\n`,
    }),
  );
  expect(text).toContain(words);
  expect(brief.evidence).toContainEqual(
    expect.objectContaining({
      kind: 'log',
      service: 'shop',
      level,
      template: expect.stringContaining(words),
    }),
  );
});
