import { listInWords } from '../../../common/words.ts';
import { askEach } from './cache.ts';
import type { UnifiClient } from './client.ts';

/** Each door takes a request. */
const MOST_DOORS = 50;
const LOCKED = ['', 'keep_lock', 'lock_early'];

/** What overrides all policies at this moment, as gaps. */
export async function readLocks(
  client: UnifiClient,
  doors: readonly { id: string; name: string }[],
): Promise<string[]> {
  const { evacuation, lockdown } = await client.get('/doors/settings/emergency', 'evacuation');
  if (evacuation) return ['an evacuation is on, so no door needs a credential right now'];
  if (lockdown) return ['a lockdown is on, so doors may refuse their holders right now'];
  if (doors.length > MOST_DOORS)
    return [`lock rules are read for at most ${MOST_DOORS} doors, so some may be unlocked`];
  const unlocked: string[] = [];
  await askEach(doors, async ({ id, name }) => {
    const { type } = await client.get(`/doors/${encodeURIComponent(id)}/lock_rule`, 'type');
    if (!LOCKED.includes(String(type ?? ''))) unlocked.push(name);
  });
  return unlocked.length > 0
    ? [`${listInWords(unlocked.sort())} may need no credential right now, by a lock rule`]
    : [];
}
