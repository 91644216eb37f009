import { pino } from 'pino';
import { releaseRemotes } from '../../../activities/model/remotes.ts';
import { configFrom } from '../../../config/load.ts';
import { startStandIn } from '../../support/stand-in.ts';

test('all that a provider which is down still holds counts as left, and the other is cleared', async () => {
  const down = await startStandIn(() => ({ status: 503 }));
  const up = await startStandIn({ 'DELETE /responses/resp_2': () => ({ json: {} }) });
  const config = configFrom({ model: { baseUrl: down.url, fallback: { name: 'spare', baseUrl: up.url } } });
  const remotes = [
    { key: 'round-1', kind: 'conversation', id: 'conv_1', baseUrl: down.url },
    { key: 'round-2', kind: 'conversation', id: 'conv_1', baseUrl: down.url },
    { key: 'round-3', kind: 'response', id: 'resp_1', baseUrl: down.url },
    { key: 'round-4', kind: 'response', id: 'resp_2', baseUrl: up.url },
  ].map((remote) => ({ ...remote, incidentId: 'i1' }));
  const removeRemote = jest.fn();

  const left = await releaseRemotes(remotes, {
    config,
    log: pino({ level: 'silent' }),
    modelStore: { removeRemote },
  });
  await Promise.all([down.close(), up.close()]);
  // The sweeper asks again at once whenever fewer are left than it gave.
  expect(left).toBe(3);
  expect(down.requests).toHaveLength(1);
  expect(removeRemote.mock.calls).toEqual([[remotes[3]]]);
});
