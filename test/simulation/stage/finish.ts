// The last step of a history: with every fault mended and every consent given, the newest revision must arrive.
import { SOAK_S } from '../history/files.ts';
import { mayStay } from '../model/census.ts';
import { isSameRevision } from '../model/heads.ts';
import { declaredAt, isAtRest } from '../model/situation.ts';

/** One for each soak, and one for the deploys that are held for a person. */
const MOST_ROUNDS = 4;

const isDone = ({ targets, heads }) =>
  targets.every((target) => isAtRest(target) && isSameRevision(target.green, heads.newest()));

/** An object that rightly stays behind may use a schedule that is to go, or have an id that is wanted. */
const hasLeftovers = ({ vendors, heads }) =>
  Object.values(vendors).some((vendor) =>
    vendor.census
      .all()
      .some((object) => mayStay(object) && declaredAt(vendor, heads.newest(), object.id)?.name !== object.name),
  );

export async function finish({ steps, situation, referee, processes }) {
  const { targets, setup, pauses, now } = situation;
  if (isDone(situation)) return;
  steps.clearUp();
  await steps.resume();
  if (targets.some(({ hasWindow }) => hasWindow))
    await steps.wait({ seconds: Math.max(0, setup.opensAt * 60 - now() / 1000) });
  steps.commit({ edits: [{ type: 'touch' }], allowDeletes: 20 });
  let problems = [];
  for (let round = 0; round < MOST_ROUNDS && !isDone(situation); round++) {
    if (round > 0 || processes.hasDaemons) await steps.wait({ seconds: SOAK_S + 5 });
    if (!isDone(situation)) problems = await steps.apply({ redeploy: round > 0 });
  }
  const isPaused = pauses.some(({ until }) => until > now());
  if (!isDone(situation) && !hasLeftovers(situation) && !isPaused) referee.stuck(problems.join(' '));
}
