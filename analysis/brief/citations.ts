import type { Claim } from '../../domain/brief.ts';
import type { Citation, Evidence } from '../../domain/evidence.ts';

/** Numbers evidence in the order in which it is first cited. A claim and its evidence are made together. */
export class Citations {
  readonly #cited = new Map<string, Evidence>();

  get evidence(): Evidence[] {
    return [...this.#cited.values()];
  }

  cite({ citation }: { citation: Citation }): Claim {
    const key = [citation.kind, citation.service, citation.digest, citation.query].join('\n');
    const evidence = this.#cited.get(key) ?? { id: String(this.#cited.size + 1), ...citation };
    this.#cited.set(key, evidence);
    return { text: evidence.digest, evidence: [evidence.id] };
  }
}
