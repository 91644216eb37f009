import { z } from 'zod';

export const Role = z.enum(['sender', 'viewer', 'approver', 'admin']);
export type Role = z.infer<typeof Role>;

/** Whoever a request comes from. */
export interface Principal {
  name: string;
  role: Role;
  /** For a stored token: whoever made it, and whoever made theirs. */
  makers?: string[];
}

const INCLUDES: Record<Role, Role[]> = {
  sender: ['sender'],
  viewer: ['viewer'],
  approver: ['viewer', 'approver'],
  admin: Role.options,
};

export function hasRole({ role }: Pick<Principal, 'role'>, needed: Role): boolean {
  return INCLUDES[role].includes(needed);
}
