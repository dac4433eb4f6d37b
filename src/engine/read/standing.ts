import { Refusal } from '../../common/errors.ts';
import type { Rollout, TargetRecord } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import { readOutline } from '../../project/outline.ts';
import { desiredAt, type Goal } from '../goal.ts';
import { inheriting, namesOf, type Standing, standingAmong } from '../ownership/standing.ts';
import type { Services } from '../services.ts';
import { readRecency } from './gates.ts';

/** Several directories may share a ledger, so a record at our address is ours only if something shows that. */
async function wasOurs(goal: Goal, target: Target, name: string, { objects, rollout }: TargetRecord): Promise<boolean> {
  const { history, revision } = goal;
  if (desiredAt(target, goal).some(({ key, vendorName }) => objects.get(key)?.vendorName === vendorName)) return true;
  const commit = rollout.current?.commit;
  return Boolean(
    history && commit && (await readOutline(history, commit, revision).catch(() => undefined))?.vendorNames.has(name),
  );
}

async function formerRecord(
  { ledger }: Services,
  goal: Goal,
  target: Target,
  address: string,
): Promise<Standing | undefined> {
  const { targets } = goal.revision.config;
  // Another target's record that cannot be read is that target's trouble.
  const filed = await ledger.addresses().catch(() => []);
  const warnings: string[] = [];
  for (const { target: name } of filed.filter((each) => each.address === address && !targets.has(each.target))) {
    const record = await ledger.read(name, address);
    if (record.objects.size === 0) continue;
    if (await wasOurs(goal, target, name, record)) return inheriting(name, record);
    warnings.push(
      `The ledger has ${namesOf(record.objects.values())} at this address under the target ${name}. They are left alone.`,
    );
  }
  return warnings.length > 0 ? { patch: {}, warnings } : undefined;
}

/** What has to be settled because the target's name or address has changed, if either has. */
export async function readStanding(
  services: Services,
  goal: Goal,
  target: Target,
  address: string,
  record: TargetRecord,
): Promise<Standing | undefined> {
  const read = async (other: string) => [other, await services.ledger.read(target.name, other)] as const;
  const others = new Map(await Promise.all(record.otherAddresses.map(read)));
  const isBlank = record.objects.size === 0 && !record.rollout.current && goal.origin === 'source';
  return (
    standingAmong(record, others, desiredAt(target, goal)) ??
    (isBlank ? formerRecord(services, goal, target, address) : undefined)
  );
}

/** A writer that lags has the old address in its config, and must not undo what was applied through the new one. */
export async function refuseIfOlder(services: Services, goal: Goal, target: Target, later: Rollout): Promise<void> {
  if (goal.consent.skipGates || (await readRecency(services, goal, target, later)) === 'newer') return;
  throw new Refusal('The target has taken a newer revision at another address.', 'Bring the source up to date.');
}
