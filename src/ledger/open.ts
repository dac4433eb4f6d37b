import type { Ledger } from './contract.ts';
import { openFileLedger } from './file/store.ts';
import { parseLocation } from './location.ts';

/** Opens the ledger in a folder or at a `postgres://` URL. Nothing is created until something is written. */
export async function openLedger(location: string): Promise<Ledger> {
  const parsed = parseLocation(location);
  if ('folder' in parsed) return openFileLedger(parsed.folder);
  // Loading `pg` would slow down every command that does not need it.
  const { openPostgresLedger } = await import('./postgres/store.ts');
  return openPostgresLedger(parsed.url);
}
