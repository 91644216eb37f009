import { z } from 'zod';
import { InputError } from '../../domain/errors.ts';
import { parseInput } from '../../domain/validation.ts';
import { oneLine } from '../../domain/text.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { listOf, optional, Text } from './fields.ts';
import type { Sender } from './sender.ts';

const MAX_DEPLOYS = 1000;

export const Name = Text.transform(oneLine).pipe(z.string().min(1).max(200));
export const Link = z.url({ protocol: /^https?$/ }).max(2000);

export const PostedDeploy = z.object({
  service: Name,
  version: Name,
  time: optional(Timestamp),
  environment: optional(Name),
  previousVersion: optional(Name),
  commit: optional(Name),
  url: optional(Link),
});
export type PostedDeploy = z.infer<typeof PostedDeploy>;

/** What any CI posts: one deploy, or a list of them. */
export const deploys: Sender = {
  read(body) {
    if (!Array.isArray(body)) return { deploys: [parseInput(PostedDeploy, body)] };
    if (body.length > MAX_DEPLOYS) throw new InputError(`body: more than ${MAX_DEPLOYS} deploys`);
    return { deploys: parseInput(listOf(PostedDeploy, MAX_DEPLOYS), body).members };
  },
};
