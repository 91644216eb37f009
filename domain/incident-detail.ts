import { z } from 'zod';
import { Alert } from './alert.ts';
import { Brief } from './brief.ts';
import { Feedback } from './feedback.ts';
import { Action, Review } from './gate.ts';
import { Incident } from './incident.ts';
import { Question } from './question.ts';
import { Usage } from './usage.ts';

export const MAX_ALERTS_SHOWN = 500;

/** One incident as the API gives it. */
export const IncidentDetail = Incident.extend({
  workflowUrl: z.string().nullable(),
  alerts: z.array(Alert).describe(`The first ${MAX_ALERTS_SHOWN}.`),
  alertCount: z.number(),
  brief: Brief.nullable(),
  briefRevision: z.number().nullable(),
  followers: z.array(Incident).describe('In a storm, the incidents that this one leads.'),
  actions: z.array(Action),
  reviews: z.array(Review).describe('The times that the run was flagged for a person.'),
  questions: z.array(Question),
  feedback: z.array(Feedback).describe('Oldest first.'),
  usage: Usage.describe('What its model calls took.'),
});
export type IncidentDetail = z.infer<typeof IncidentDetail>;
