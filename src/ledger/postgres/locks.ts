import { digestOf } from '../../common/json.ts';
import type { Lock } from '../lease.ts';
import type { Database } from './database.ts';
import type { Session } from './session.ts';

/** A 64-bit advisory key. The server keeps databases apart by itself, but not schemas. */
export function lockKey({ schema }: Database, ...purpose: string[]): string {
  return String(BigInt.asIntN(64, BigInt(`0x${digestOf(['gatehouse', schema, ...purpose])}`)));
}

/** Undefined while another holds the target, in this process or elsewhere. */
export async function lockTarget(database: Database, session: Session, target: string): Promise<Lock | undefined> {
  const key = lockKey(database, 'target', target);
  if (session.held.has(key)) return undefined;
  session.held.add(key);

  async function call(operation: 'pg_try_advisory_lock' | 'pg_advisory_unlock'): Promise<boolean> {
    try {
      const [row] = await session.use((query) => query<{ ok: boolean }>(`select ${operation}($1) as ok`, [key]));
      return row?.ok === true;
    } catch (error) {
      // Whether we hold the lock is now unknown. Ending the session settles it.
      session.drop(error);
      throw error;
    }
  }

  if (!(await call('pg_try_advisory_lock'))) {
    session.held.delete(key);
    return undefined;
  }
  return {
    lost: session.lost,
    async release() {
      await call('pg_advisory_unlock').catch(() => {});
      session.held.delete(key);
    },
  };
}
