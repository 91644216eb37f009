import { InputError } from '../../domain/errors.ts';
import { type InitOptions, SERVERS, SERVER_TYPES, type ServerType, TRACE_SERVERS } from './servers.ts';

export type Ask = (question: string) => Promise<string>;

const STORES = {
  logs: SERVER_TYPES.filter((type) => type !== 'prometheus' && !TRACE_SERVERS.includes(type)),
  traces: SERVER_TYPES.filter((type) => TRACE_SERVERS.includes(type)),
};

/** What the flags would have said. */
export async function askForServers(ask: Ask): Promise<Partial<InitOptions>> {
  const answers: Partial<InitOptions> = {};
  answers.prometheus = (await ask(`The URL of ${SERVERS.prometheus} (Enter for none): `)) || undefined;
  for (const [things, types] of Object.entries(STORES)) {
    const type = await choose(`Where are your ${things}?`, types, ask);
    if (!type) continue;
    answers[type] = await ask(`The URL of ${SERVERS[type]}: `);
    if (type === 'elasticsearch' || type === 'opensearch') {
      answers.index = (await ask('Which indices? (Enter for logs-*): ')) || undefined;
    }
  }
  return answers;
}

async function choose(question: string, types: ServerType[], ask: Ask): Promise<ServerType | undefined> {
  for (;;) {
    const word = (await ask(`${question} ${types.join(', ')} (Enter for none): `)).toLowerCase();
    if (word === '') return undefined;
    const type = types.find((one) => one.startsWith(word));
    if (type) return type;
  }
}

/** Undefined when nobody is at the keyboard. */
export function terminalAsk(): Ask | undefined {
  if (!process.stdin.isTTY) return undefined;
  return async (question) => {
    const { createInterface } = await import('node:readline');
    const terminal = createInterface({ input: process.stdin, output: process.stderr });
    return new Promise<string>((resolve, reject) => {
      terminal.on('close', () => reject(new InputError('Stopped; nothing was written')));
      terminal.question(question, (answer) => resolve(answer.trim()));
    }).finally(() => terminal.close());
  };
}
