import { h } from 'preact';
import { renderToString } from 'preact-render-to-string';
import { pino } from 'pino';
import { captureTelemetry } from '../../../activities/capture.ts';
import { onlyAttempt } from '../../../activities/dependencies.ts';
import { EvidenceList } from '../../../api/console/evidence.tsx';
import { triageRecording } from '../../../cli/triage-recording.ts';
import { configFrom } from '../../../config/load.ts';
import { readRecording, writeRecording } from '../../../connectors/recording/index.ts';
import { Capture } from '../../../connectors/recording/write.ts';
import { storyWith } from '../../support/console-story.ts';
import { folderWith } from '../../support/folder-with.ts';

// All that a kind of evidence needs: this object, and its line in the registry.
jest.mock('../../../analysis/kinds.ts', () => {
  const { z } = jest.requireActual('zod');
  const Licence = z.object({ service: z.string(), seats: z.number(), used: z.number(), note: z.string() });
  const licences = {
    name: 'licences',
    expected: false,
    tool: { name: 'list_licences', description: 'Seats in use.', label: 'Count seats' },
    method: 'readLicences',
    item: Licence,
    rename: (licence, rename) => ({ ...licence, service: rename(licence.service) }),
    digest: z.object({ all: z.array(Licence), origin: z.any() }),
    digester() {
      const all = [];
      return { add: (licence) => all.push(licence), finish: (origin) => ({ all, origin }) };
    },
    summarise: ({ all }) => ({ found: all.length > 0, summary: `${all.length} licences` }),
    observe: ({ all, origin }) => ({
      covered: all.map(({ service }) => ({ kind: 'service', name: service })),
      judged: 'licences',
      observations: all
        .filter(({ seats, used }) => used >= seats)
        .map(({ service, seats, note }) => ({
          ...{ type: 'broken', cause: 'quota', strength: 0.9, since: null, says: 'it has no seat left' },
          entity: { kind: 'service', name: service },
          citation: {
            ...{ kind: 'observation', category: 'licences', service, since: null, ...origin },
            digest: `${service} uses all ${seats} seats`,
            details: [{ type: 'code', title: 'Note', text: note }],
          },
        })),
    }),
  };
  return { evidenceKinds: [...jest.requireActual('../../../analysis/kinds.ts').evidenceKinds, licences] };
});

const startsAt = '2026-03-02T09:00:00Z';
const alertBody = {
  alerts: [{ status: 'firing', labels: { alertname: 'Errors', service: 'web' }, startsAt }],
};
const source = {
  name: 'vendor',
  describe: async () => ({ services: [], edges: [['web', 'solver']], gaps: [] }),
  async readLicences({ services }, take) {
    for (const service of services)
      take({ service, seats: 8, used: service === 'solver' ? 8 : 1, note: '<b> password=hunter2secret' });
    return { gaps: [], origin: { source: 'vendor', query: 'seats', link: null } };
  },
};

test('a made-up kind of evidence is ranked, cited, redacted, shown, captured and replayed', async () => {
  const { brief, store } = await triageRecording({ dir: '.', alertBody, source });
  expect(brief.suspects[0]).toMatchObject({
    service: 'solver',
    cause: 'quota',
    confidence: 'high',
    evidence: ['1'],
  });
  expect(brief.evidence).toMatchObject([{ id: '1', digest: 'solver uses all 8 seats', source: 'vendor' }]);

  const html = renderToString(
    h(EvidenceList, { evidence: brief.evidence, scope: 'brief', story: storyWith({}) }),
  );
  expect(html).toMatch(/solver uses all 8 seats.*&lt;b> password=/);

  const dependencies = {
    ...{ store, config: configFrom({}), sources: [source] },
    ...{ log: pino({ level: 'silent' }), now: Date.now, attempt: onlyAttempt },
  };
  const capture = Capture.parse(await captureTelemetry(await store.findIncident('recording'), dependencies));
  expect(html + JSON.stringify(capture)).not.toContain('hunter2');
  const dir = folderWith();
  await writeRecording(dir, capture);
  const replayed = await triageRecording(await readRecording(dir));
  expect(replayed.brief.suspects).toEqual(brief.suspects);
});
