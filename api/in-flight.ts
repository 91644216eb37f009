import { Transform } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { MAX_BODY_BYTES } from '../connectors/alerts/body.ts';
import { MAX_ALERTS } from '../connectors/alerts/fields.ts';
import { MIB } from '../connectors/files/text.ts';
import { HttpError } from './errors.ts';

/** So much of each body always gets in, so that large uploads which stall cannot keep ordinary alerts out. */
const FREE_BYTES = MIB;
const MAX_ARRIVING_BYTES = 128 * MIB;
/** Reading a body takes over ten times its size. This is room for one of the largest, and ordinary ones beside it. */
const LARGEST_AT_ONCE = 1.5;

/** An amount that the requests under way share. One that would overdraw it is told to come again. */
export class Allowance {
  #left: number;

  constructor(amount: number) {
    this.#left = amount;
  }

  take(amount: number): void {
    if (amount > this.#left)
      throw new HttpError(503, 'Too many large bodies are under way; send this again later');
    this.#left -= amount;
  }

  giveBack(amount: number): void {
    this.#left += amount;
  }

  async during<Result>(amount: number, work: () => Promise<Result>): Promise<Result> {
    this.take(amount);
    try {
      return await work();
    } finally {
      this.giveBack(amount);
    }
  }
}

/** For bodies that are known to be authentic and not yet stored. A small one can still hold very many alerts. */
export function storingAllowances(): { bytes: Allowance; alerts: Allowance } {
  return {
    bytes: new Allowance(LARGEST_AT_ONCE * MAX_BODY_BYTES),
    alerts: new Allowance(LARGEST_AT_ONCE * MAX_ALERTS),
  };
}

/** Counts bytes as they come, not as they are announced, which would cost a stranger nothing. */
export function boundUploads(app: FastifyInstance, maxBytes = MAX_ARRIVING_BYTES): void {
  const arriving = new Allowance(maxBytes);
  app.addHook('preParsing', (request, reply, payload, done) => {
    if (Number(request.headers['content-length']) <= FREE_BYTES) return done(null, payload);
    let [received, taken] = [0, 0];
    const counted = new Transform({
      transform(chunk: Buffer, _, next) {
        received += chunk.length;
        const more = Math.max(0, received - FREE_BYTES) - taken;
        try {
          arriving.take(more);
        } catch (error) {
          return next(error as HttpError);
        }
        taken += more;
        next(null, chunk);
      },
    });
    reply.raw.once('close', () => {
      // The rest of a refused body is read and dropped.
      payload.unpipe(counted).resume();
      counted.destroy();
      arriving.giveBack(taken);
    });
    // Fastify stops listening once a body is past its own limit.
    done(null, payload.pipe(counted.on('error', () => {})));
  });
}
