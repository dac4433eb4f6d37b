import type { Checkout } from '../../source/history.ts';

/** Where the daemon's revisions come from. */
export interface Source {
  /** For the status page. It holds no credentials. */
  description: string;
  /**
   * The newest state that is at hand, or undefined before anything has been fetched. It uses no network, and returns
   * the same snapshot while nothing has changed.
   */
  read(): Promise<Checkout | undefined>;
  /** An earlier commit. It rejects if that is not at hand. */
  readAt(commit: string): Promise<Checkout>;
  /** Keeps this commit at hand, whatever is pushed later. */
  keep?(commit: string): Promise<void>;
  /** Starts to call back whenever `read` may have something new. It waits for a first fetch, for `patienceMs` at most. */
  watch(onChange: () => void, patienceMs?: number): Promise<void>;
  /** Brings the next poll forward. */
  fetch?(): void;
  /** When the last fetch began, by the monotonic clock, if it found this commit to be the newest. Else -Infinity. */
  confirmedAt?(commit: string): number;
  /** What an operator should know: a remote that is down, or edits that are ignored. */
  notice(): string | undefined;
  close(): Promise<void>;
}
