import type { Edge } from '../../domain/telemetry.ts';

type Neighbours = Map<string, Set<string>>;

/** What depends on what: a caller on its callee, a workload on its node. It may have cycles, and may be empty. */
export class DependencyGraph {
  readonly #dependencies: Neighbours = new Map();
  readonly #dependents: Neighbours = new Map();

  constructor(edges: Iterable<Edge>) {
    for (const [from, to] of edges) {
      if (from === to) continue;
      this.#dependencies.set(from, (this.#dependencies.get(from) ?? new Set<string>()).add(to));
      this.#dependents.set(to, (this.#dependents.get(to) ?? new Set<string>()).add(from));
    }
  }

  has(name: string): boolean {
    return this.#dependencies.has(name) || this.#dependents.has(name);
  }

  dependencies(name: string): string[] {
    return [...(this.#dependencies.get(name) ?? [])].sort();
  }

  dependents(name: string): string[] {
    return [...(this.#dependents.get(name) ?? [])].sort();
  }

  /** Everything that it depends on, with the number of steps to each, nearest first. */
  downstream(name: string): Map<string, number> {
    return distances(this.#dependencies, name);
  }

  /** Everything that depends on it. */
  upstream(name: string): Map<string, number> {
    return distances(this.#dependents, name);
  }

  /**
   * The shortest chain from one to another, both included. Failing that, one that also goes against the arrows, as
   * a fault does when it floods what it calls. Null when nothing connects them.
   */
  path(from: string, to: string): string[] | null {
    return (
      shortest(from, to, (name) => this.dependencies(name)) ??
      shortest(from, to, (name) => [...this.dependencies(name), ...this.dependents(name)])
    );
  }
}

function distances(neighbours: Neighbours, start: string): Map<string, number> {
  const found = new Map([[start, 0]]);
  // A map's iterator also visits what is added on the way, which makes this breadth-first.
  for (const [name, steps] of found) {
    for (const next of neighbours.get(name) ?? []) if (!found.has(next)) found.set(next, steps + 1);
  }
  found.delete(start);
  return found;
}

function shortest(from: string, to: string, next: (name: string) => string[]): string[] | null {
  const paths = new Map([[from, [from]]]);
  for (const [name, path] of paths) {
    if (name === to) return path;
    for (const other of next(name)) if (!paths.has(other)) paths.set(other, [...path, other]);
  }
  return null;
}
