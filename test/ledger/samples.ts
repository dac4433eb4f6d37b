import type { AuditEntry, Owned, Patch, StoredRevision } from '../../src/ledger/contract.ts';

export const ADDRESS = 'https://hq.example:12445';
export const OLD_ADDRESS = 'https://old.example';
export const TIME = '2027-03-01T09:00:00.000Z';
export const AWKWARD_TEXT = 'tab\t nul\u0000 lone\ud800 quote" slash\\ line\n Büro 🚪 {a,b} NULL';

export function owned(name: string, extra: Partial<Owned> = {}): Owned {
  return { kind: 'DoorPolicy', name, type: 'policy', vendorName: name, id: `id-${name}`, ...extra };
}

export function owning(...names: string[]): Patch {
  return { objects: new Map(names.map((name) => [name, owned(name)])) };
}

export function entry(name: string, extra: Partial<AuditEntry> = {}): AuditEntry {
  return {
    time: TIME,
    target: 'hq',
    action: 'update',
    kind: 'DoorPolicy',
    name,
    fields: [],
    result: 'done',
    revision: 'r1',
    ...extra,
  };
}

export function revision(id: string): StoredRevision {
  return { id, time: TIME, commit: 'c0ffee', author: 'Ada', files: { 'doors/büro.yaml': btoa(`# ${id}\n`) } };
}

export function numbered(amount: number, prefix = 'n'): string[] {
  return Array.from({ length: amount }, (_, at) => `${prefix}${at}`);
}

/** Every member that format 1 can hold. The fixture `format-1` stores exactly this, so add to a copy. */
export const FULL_PATCH = {
  objects: new Map<string, Owned>([
    ['DoorPolicy\tstaff', owned('staff', { keep: true, rewrites: { digest: 'ab12', count: 2, at: TIME } })],
    [AWKWARD_TEXT, owned(AWKWARD_TEXT, { scope: 'orders', part: 'holidays', memo: { quota: 2n ** 63n - 1n } })],
    ['__proto__', owned('old', { retired: true })],
    ['7', { kind: 'TokenPolicy', name: 'announced', type: 'policy', vendorName: 'Announced' }],
  ]),
  deploys: new Map([
    [
      'orders',
      {
        others: 'cd34',
        stages: [
          { name: 'test', deployedAt: TIME, verified: true, touched: true },
          { name: 'prod', hold: 'It has edits by others.', idle: true },
        ],
      },
    ],
  ]),
  rollout: {
    current: { id: 'r1', commit: 'c0ffee', time: TIME },
    verifiedAt: TIME,
    good: { id: 'r1', time: TIME },
    rejected: { id: 'r0', reason: 'The probe failed.' },
    spentTrailers: ['c0ffee'],
  },
  inflight: [entry('announced', { action: 'create', result: 'unknown' })],
  audit: [
    entry(AWKWARD_TEXT, {
      scope: 'orders',
      environment: 'test',
      access: 'widens',
      fields: [{ path: 'quota', before: null, after: 2n ** 63n - 1n }],
      message: AWKWARD_TEXT,
      commit: 'c0ffee',
      author: 'Ada',
    }),
  ],
} satisfies Patch;
