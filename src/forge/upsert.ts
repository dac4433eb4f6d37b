import { Refusal } from '../common/errors.ts';
import { hasStatus, isInconclusive } from './client.ts';
import type { Comment, Pacing, Thread } from './contract.ts';

const MOST_WRITES = 3;
const SETTLE_MS = 2000;

export type Written = 'created' | 'updated' | 'unchanged';

/** Leaves the thread with one comment of ours that starts with `marker`, and makes it read `text`. */
export async function upsertComment(thread: Thread, marker: string, text: string, pacing: Pacing): Promise<Written> {
  const me = await thread.whoAmI();

  async function findOurs(): Promise<Comment | undefined> {
    // Anyone can paste the marker, and the token's owner can quote it, so both author and place must match.
    const ours = (await thread.list()).filter(({ author, body }) => author === me && body.startsWith(marker));
    for (const duplicate of ours.slice(1)) await removeIfPossible(thread, duplicate);
    return ours[0];
  }

  let lostCreate: unknown;
  for (let writes = 0; ; writes++) {
    const existing = await findOurs();
    if (existing && sameText(existing.body, text)) return lostCreate ? 'created' : 'unchanged';
    if (writes === MOST_WRITES) throw lostCreate ?? new Refusal('The comment was deleted each time it was edited.');
    if (existing) {
      if (await updateIfPresent(thread, existing, text)) return lostCreate ? 'created' : 'updated';
      continue;
    }
    try {
      await thread.create(text);
    } catch (error) {
      if (!isInconclusive(error)) throw error;
      lostCreate = error;
      await pacing.sleep(SETTLE_MS);
      continue;
    }
    // The create that seemed lost may have landed after we looked.
    if (lostCreate) await findOurs();
    return 'created';
  }
}

async function updateIfPresent(thread: Thread, { id }: Comment, text: string): Promise<boolean> {
  try {
    await thread.update(id, text);
    return true;
  } catch (error) {
    if (hasStatus(error, 404)) return false;
    throw error;
  }
}

async function removeIfPossible(thread: Thread, { id }: Comment): Promise<void> {
  try {
    await thread.remove(id);
  } catch (error) {
    if (!hasStatus(error, 403, 404)) throw error;
  }
}

/** Forges trim what they store, and their editors turn line ends into CRLF. */
function sameText(stored: string, text: string): boolean {
  return stored.replaceAll('\r', '').trimEnd() === text;
}
