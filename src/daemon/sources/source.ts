import type { Repository } from '../../source/git.ts';
import type { Snapshot } from '../../source/snapshot.ts';

export interface Reading {
  snapshot: Snapshot;
  repository?: Repository;
}

/** Where the daemon's revisions come from. */
export interface Source {
  /** For the status page. It holds no credentials. */
  description: string;
  /** The newest state that is at hand. It uses no network, and returns the same snapshot while nothing has changed. */
  read(): Promise<Reading>;
  /** Starts to call back whenever `read` may have something new. */
  watch(onChange: () => void): Promise<void>;
  /** Asks the remote now. It resolves to the newest commit, or to undefined if the remote cannot be asked. */
  fetch?(): Promise<string | undefined>;
  /** What an operator should know: a remote that is down, or edits that are ignored. */
  notice(): string | undefined;
  close(): Promise<void>;
}
