import type { RequestSample } from '../http/client.ts';
import type { Ledger } from '../ledger/contract.ts';
import type { Config } from '../manifest/config.ts';
import type { Environment } from '../manifest/settings.ts';
import type { Base } from '../project/base.ts';
import type { Revision } from '../project/revision.ts';
import type { Repository } from '../source/git.ts';

/** What a person has allowed for one run. */
export interface Consent {
  allowDeletes?: number;
  redeploy?: boolean;
  reassert?: boolean;
  skipGates?: boolean;
}

/** All that one plan or apply works with. */
export interface Run {
  revision: Revision;
  ledger: Ledger;
  env: Environment;
  consent: Consent;
  /** For commit trailers, and for telling an older commit from a newer one. */
  repository?: Repository;
  base?: Base;
  /** Where addresses, credentials and guards come from, if not from the revision itself. */
  trusted?: Config;
  /** Nobody is watching: an object that will not settle is left alone for a while. */
  unattended?: boolean;
  /** Asks the source whether the revision is its newest, whatever its commit's date and descent. */
  isNewest?(): Promise<boolean>;
  /** Only the objects that the ledger names are read, each by its id. */
  onlyOwned?: boolean;
  /** The last good revision is being put back. */
  reverting?: boolean;
  /** Once it aborts, no write starts. */
  stop?: AbortSignal;
  onRequest?(target: string, sample: RequestSample): void;
  onCertificate?(fingerprint: string): void;
  /** Called as each write or deploy ends. */
  onProgress?(): void;
}

export function settingsOf({ trusted, revision }: Pick<Run, 'trusted' | 'revision'>): Config {
  return trusted ?? revision.config;
}
