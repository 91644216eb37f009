import { ask } from '../../../cli/ask.ts';
import { decide, list } from '../../../cli/on-call.ts';
import { InputError } from '../../../domain/errors.ts';
import { MINUTE } from '../../../domain/time.ts';
import { actionWith, at, storyWith } from '../../support/console-story.ts';
import { type Routes, useStandIns } from '../../support/stand-in.ts';

const serve = useStandIns();
const optionsFor = async (routes: Routes) => ({ url: (await serve(routes)).url, data: 'none' });
const incident = { ...storyWith('x').incident, alerts: [], brief: null, questions: [], feedback: [] };

let printed: string[];
beforeEach(() => {
  printed = [];
  jest.replaceProperty(process, 'env', { ...process.env, SITREP_TOKEN: 'a-token\n' });
  for (const stream of ['log', 'error'] as const) {
    jest.spyOn(console, stream).mockImplementation((line) => void printed.push(line));
  }
});
afterEach(() => jest.restoreAllMocks());

test('the list marks what waits, and says that it is not all', async () => {
  const options = await optionsFor(({ url }) => {
    expect(url.search).toBe('?cursor=0-9');
    return { json: { incidents: [{ ...incident, waiting: true }], next: '1-7' } };
  });
  await list({ ...options, cursor: '0-9' });
  expect(printed).toEqual([
    expect.stringMatching(/^abc .*\(needs a person\)$/),
    'There are more: add --cursor 1-7',
  ]);
});

test.each([
  [{ body: '<h1>Sign in to the proxy</h1>' }, 'its answer is not JSON'],
  [{ json: { status: 'success' } }, 'incidents'],
])('an answer of %j is not taken for ours', async (reply, why) => {
  await expect(list(await optionsFor(() => reply))).rejects.toThrow(`did not answer as Sitrep does: ${why}`);
});

test('a wrong address or token is wrong input, and shows no secret', async () => {
  const { url, requests } = await serve({});
  const refusalOf = (address: string) => list({ url: address, data: 'none' }).catch((error) => error);
  const refusals = [await refusalOf('http://[sitrep'), await refusalOf(url.replace('//', '//me:s3cret@'))];
  process.env.SITREP_TOKEN = 's3cret\nmore';
  refusals.push(await refusalOf(url));
  for (const refusal of refusals) {
    expect(refusal).toBeInstanceOf(InputError);
    expect(refusal.message).not.toContain('s3cret');
  }
  expect(requests).toEqual([]);
});

test('an approval fails when its change has no outcome in time', async () => {
  const action = { ...actionWith('x'), status: 'approved' };
  let reads = 0;
  const options = await optionsFor({
    'POST /api/incidents/abc/actions/rollback-1/approve': () => ({ json: action }),
    'GET /api/incidents/abc': () => {
      if (++reads === 2) jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 2 * MINUTE);
      return { json: { ...incident, actions: [action], reviews: [] } };
    },
  });
  await expect(decide('abc', 'rollback-1', 'approve', options)).rejects.toThrow('no outcome yet');
});

test('a question whose connection is cut says where its answer will be', async () => {
  const question = { id: 'question-0123456789ab', text: 'Why?', by: 'ana', askedAt: at(1), answer: null };
  const options = await optionsFor({
    'POST /api/incidents/abc/questions': () => ({ json: question }),
    'GET /api/incidents/abc/questions/question-0123456789ab/events': (_, response) => {
      jest
        .spyOn(console, 'error')
        .mockImplementation((line) => void (printed.push(line), response.destroy()));
      response.write(':\n\nevent: progress\ndata: {"text":"read\u2028logs"}\n\nevent: answer\ndata: {"te');
    },
  });
  await expect(ask('abc', 'Why?', options)).rejects.toThrow('`sitrep show abc --json` will have it');
  expect(printed).toEqual(['read logs']);
});
