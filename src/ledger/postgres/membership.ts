import { randomInt } from 'node:crypto';
import { hostname } from 'node:os';
import type { Membership } from '../contract.ts';
import { assignTargets } from './assignment.ts';
import type { Database } from './database.ts';
import { lockKey } from './locks.ts';
import type { Session, Sessions } from './session.ts';

const POLL_MS = 1000;
const KEY_BITS = 31;

/** A replica holds the advisory lock (group, own id), so the server's list of locks is the list of live replicas. */
export async function joinReplicas(database: Database, sessions: Sessions, onChange: () => void): Promise<Membership> {
  const group = Number(BigInt.asUintN(KEY_BITS, BigInt(lockKey(database, 'replicas'))));
  const id = randomInt(2 ** KEY_BITS);
  let registeredOn: Session | undefined;
  let members: number[] = [];
  let isActive = false;
  let timer: NodeJS.Timeout | undefined;
  let polling: Promise<void> | undefined;

  function see(present: number[]): void {
    if (present.join() === members.join()) return;
    members = present;
    if (isActive) onChange();
  }
  const cutOff = (): void => see([]);

  async function listMembers(): Promise<number[]> {
    const session = await sessions.current();
    if (session !== registeredOn) {
      // Shared, because after a partition the server may not yet have dropped our own earlier session.
      await session.use((query) => query('select pg_advisory_lock_shared($1, $2)', [group, id]));
      session.lost.addEventListener('abort', cutOff);
      registeredOn = session;
    }
    const rows = await session.use((query) =>
      query<{ id: number }>(
        `select distinct objid::integer as id from pg_locks
         where locktype = 'advisory' and granted and objsubid = 2 and classid = $1
           and database = (select oid from pg_database where datname = current_database())
         order by id`,
        [group],
      ),
    );
    session.lost.throwIfAborted();
    return rows.map((row) => row.id);
  }

  function pollLater(): void {
    if (!isActive) return;
    timer = setTimeout(() => {
      polling = listMembers().then(see, cutOff).finally(pollLater);
    }, POLL_MS).unref();
  }

  see(await listMembers());
  isActive = true;
  pollLater();

  return {
    replica: `${hostname()}-${id.toString(16).padStart(8, '0')}`,
    share(targets) {
      if (!isActive) return [];
      const assignment = assignTargets(targets, members);
      return targets.filter((target) => assignment.get(target) === id);
    },
    async leave() {
      if (!isActive) return;
      isActive = false;
      clearTimeout(timer);
      await polling;
      registeredOn?.lost.removeEventListener('abort', cutOff);
      await registeredOn
        ?.use((query) => query('select pg_advisory_unlock_shared($1, $2)', [group, id]))
        .catch(registeredOn.drop);
    },
  };
}
