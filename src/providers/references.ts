import { sortedSet } from '../common/collections.ts';
import type { Problem } from '../common/errors.ts';
import { own } from '../common/json.ts';
import { quote } from '../common/words.ts';
import type { Reference } from '../manifest/cursor.ts';
import type { Pair } from './contract.ts';
import type { Directory } from './directory.ts';

// A reference keeps the id that it resolved to, so that a rename in the console neither breaks it nor moves the access.

/** Resolves one object's references, and gathers what came of that. */
export interface Resolver {
  readonly resolved: Record<string, string>;
  readonly problems: Problem[];
  readonly warnings: string[];
  /** An id among the `present` stays though it is not listed. `hints` are further names to suggest. */
  one(directory: Directory, reference: Reference, present: readonly string[], hints?: string[]): string | undefined;
  /**
   * Where a name was never resolved and matches nothing, any of the `present` may be what it meant. Returns those that
   * must therefore stay: all but the ones that `earlier`, the list of the revision before, named.
   */
  unaccounted(
    directory: Directory,
    present: readonly string[],
    earlier: readonly string[],
    now: readonly string[],
  ): string[];
}

export function resolverFor({ desired, owned }: Pair): Resolver {
  const [resolved, problems, warnings]: [Record<string, string>, Problem[], string[]] = [{}, [], []];
  const inDoubt = new Set<Directory>();

  function one(directory: Directory, reference: Reference, present: readonly string[], hints?: string[]) {
    const slot = `${directory.noun} ${reference.name}`;
    const pinned = own(owned?.references, slot);
    const exists = pinned !== undefined && directory.has(pinned);
    const id = exists ? pinned : directory.resolve(reference, problems, hints);
    if (exists && !directory.means(reference.name, pinned)) {
      const [subject, label] = [`${desired?.kind}/${desired?.name}`, quote(directory.label(pinned))];
      warnings.push(
        `The ${directory.noun} ${quote(reference.name)} of ${subject} is now named ${label}. It keeps that ${directory.noun}: write the new name.`,
      );
    }
    const known = id ?? pinned;
    if (known === undefined) inDoubt.add(directory);
    else resolved[slot] = known;
    return id ?? present.find((each) => each === pinned);
  }

  function unaccounted(
    directory: Directory,
    present: readonly string[],
    earlier: readonly string[],
    now: readonly string[],
  ) {
    if (!inDoubt.has(directory)) return [];
    const dropped = earlier.filter((name) => !now.includes(name));
    const idsOf = (name: string): string[] => {
      const pinned = own(owned?.references, `${directory.noun} ${name}`);
      return present.filter((id) => (pinned === undefined ? directory.means(name, id) : id === pinned));
    };
    // A revocation outweighs a lock-out: if what was dropped cannot be told either, nothing stays.
    if (dropped.some((name) => idsOf(name).length === 0 && !directory.knows(name))) return [];
    const revoked = dropped.flatMap(idsOf);
    return sortedSet(present.filter((id) => !revoked.includes(id)));
  }

  return { resolved, problems, warnings, one, unaccounted };
}
