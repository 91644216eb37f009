import { InputError } from '../../domain/errors.ts';
import { parseInput } from '../../domain/validation.ts';
import { listOf } from './fields.ts';
import { PostedDeploy } from './posted-deploy.ts';
import type { Sender } from './sender.ts';

const MAX_DEPLOYS = 1000;

/** What any CI posts: one deploy, or a list of them. */
export const deploys: Sender = {
  read(body) {
    if (!Array.isArray(body)) return { deploys: [parseInput(PostedDeploy, body)] };
    if (body.length > MAX_DEPLOYS) throw new InputError(`body: more than ${MAX_DEPLOYS} deploys`);
    return { deploys: parseInput(listOf(PostedDeploy, MAX_DEPLOYS), body).members };
  },
};
