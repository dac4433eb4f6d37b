import { remember, unique, without } from '../../../common/collections.ts';
import { sameJson } from '../../../common/json.ts';
import type { Http } from '../../../http/client.ts';
import { type ReadCache, readAssignments } from './cache.ts';
import { assignmentsPath, type UnifiClient } from './client.ts';

interface Edit {
  /** The key of the change that asks for it. */
  key: string;
  policy: string;
  holds: boolean;
}

export interface Assignments {
  queue(key: string, policy: string, before: string[], after: string[]): void;
  /** Returns the failures by key. */
  flush(): Promise<Map<string, unknown>>;
}

/** A PUT replaces a group's whole list. So each group gets one fresh read and one write, with all edits merged. */
export function assignmentsOf(client: UnifiClient, cache: ReadCache, { exclusively }: Http): Assignments {
  const edits = new Map<string, Edit[]>();

  async function writeGroup(group: string, wanted: Edit[]): Promise<void> {
    cache.assignments.delete(group);
    const held = await readAssignments(client, group);
    const policies = (holds: boolean): string[] =>
      wanted.filter((edit) => edit.holds === holds).map(({ policy }) => policy);
    const ids = unique([...without(held, policies(false)), ...policies(true)]);
    if (!sameJson(ids, held)) await client.send('PUT', assignmentsPath(group), { access_policy_ids: ids });
  }

  return {
    queue(key, policy, before, after) {
      for (const group of [...without(before, after), ...without(after, before)]) {
        remember(edits, group, () => []).push({ key, policy, holds: after.includes(group) });
      }
    },
    async flush() {
      const failures = new Map<string, unknown>();
      const writes = [...edits].map(([group, wanted]) =>
        // Another target on this console may be writing the same list.
        exclusively(group, () => writeGroup(group, wanted)).catch((error: unknown) => {
          for (const { key } of wanted) failures.set(key, error);
        }),
      );
      edits.clear();
      await Promise.all(writes);
      return failures;
    },
  };
}
