import { type Answer, AnswerEvent, Question } from '../domain/question.ts';
import { count, oneLine } from '../domain/text.ts';
import { ApiClient } from './api-client.ts';
import { type ClientOptions, printJson } from './options.ts';

/** Asks, shows the progress, and prints the answer. It fails when no model answered. */
export async function ask(
  id: string,
  text: string,
  options: ClientOptions & { json?: boolean },
): Promise<void> {
  const client = ApiClient.from(options);
  const path = ['api', 'incidents', id, 'questions'];
  const question = await client.post(path, { text }, Question);

  for await (const { event, data } of eventsIn(await client.send([...path, question.id, 'events'], {}))) {
    if (event === 'progress') console.error(oneLine(data.text));
    if (event !== 'answer') continue;
    if (options.json) printJson({ ...question, answer: data });
    else console.log(render(data));
    if (data.model === null) process.exitCode = 1;
    return;
  }
  throw new Error(`The connection ended before the answer came; \`sitrep show ${id} --json\` will have it`);
}

async function* eventsIn(response: Response): AsyncGenerator<AnswerEvent> {
  let unfinished = '';
  for await (const text of decodeStream(response)) {
    const blocks = (unfinished + text).split('\n\n');
    unfinished = blocks.pop() ?? '';
    for (const block of blocks) {
      const [, event, data] = /^event: (\w+)\ndata: (.*)$/s.exec(block) ?? [];
      if (data) yield AnswerEvent.parse({ event, data: JSON.parse(data) as unknown });
    }
  }
}

/** Ends quietly when the connection is cut, of which `fetch` says only "terminated". */
async function* decodeStream({ body }: Response): AsyncGenerator<string> {
  try {
    if (body) yield* body.pipeThrough(new TextDecoderStream());
  } catch {
    return;
  }
}

function render({ text, evidence, dropped }: Answer): string {
  const paragraphs = [
    text.split('\n'),
    evidence.flatMap(({ id, digest, link }) => [`[${id}] ${digest}`, ...(link === null ? [] : [link])]),
    dropped.length > 0
      ? [
          `${count(dropped.length, 'claim')} failed the checks and ${dropped.length === 1 ? 'was' : 'were'} left out.`,
        ]
      : [],
  ];
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map(oneLine).join('\n'))
    .join('\n\n');
}
