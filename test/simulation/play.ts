import { openWorld } from '../support/memory/world.ts';
import { furnish } from './estate.ts';
import { SOAK_S } from './history/files.ts';
import { mayStay } from './model/census.ts';
import { isSameRevision } from './model/heads.ts';
import { declaredAt, isAtRest, openSituation } from './model/situation.ts';
import { openReferee } from './referee.ts';
import { commandSteps } from './stage/commands.ts';
import { openProcesses } from './stage/processes.ts';
import { pushSteps } from './stage/pushes.ts';
import { troubleSteps } from './stage/troubles.ts';
import { openStory } from './story.ts';

const MOST_CLOSING_ROUNDS = 4;

async function openStage({ seed, setup }) {
  const world = await openWorld({ seed, shared: setup.runner === 'replicas', targets: [], empty: true, logLimit: 0 });
  world.resources = furnish(world);
  const situation = openSituation(world, setup);
  const story = openStory(situation.now);
  const referee = openReferee(situation, story);
  const stage = { world, situation, story, referee, processes: openProcesses(world, setup, referee) };
  return { ...stage, steps: { ...pushSteps(stage), ...troubleSteps(stage), ...commandSteps(stage) } };
}

const isDone = ({ targets, heads }) =>
  targets.every((target) => isAtRest(target) && isSameRevision(target.green, heads.newest()));

/** The first revision is rolled out at once, so that the window is still open for the steps that follow. */
async function begin({ steps, processes, story }, { targets }) {
  const isGated = Object.values(targets).some(({ soaks, soaksStaging }) => soaks || soaksStaging);
  steps.begin();
  await story.inBrief(`it is rolled out${isGated ? ', by apply --skip-gates' : ''}`, async () => {
    if (isGated || !processes.hasDaemons) await steps.apply({ skipGates: isGated });
    processes.startDaemons();
    await steps.wait({ seconds: 5 });
  });
}

/** With every fault mended and every consent given, the newest revision must arrive everywhere. */
async function close({ steps, situation, referee, processes }, { targets, opensAt }) {
  if (isDone(situation)) return;
  steps.clearUp();
  await steps.resume();
  if (Object.values(targets).some(({ hasWindow }) => hasWindow))
    await steps.wait({ seconds: Math.max(0, opensAt * 60 - situation.now() / 1000) });
  steps.commit({ edits: [{ type: 'touch' }], allowDeletes: 20 });
  let problems = [];
  for (let round = 0; round < MOST_CLOSING_ROUNDS && !isDone(situation); round++) {
    if (round > 0 || processes.hasDaemons) await steps.wait({ seconds: SOAK_S + 5 });
    if (!isDone(situation)) problems = await steps.apply({ redeploy: round > 0 });
  }
  // An object that was left behind may use a schedule that is to go, or have an id that is wanted.
  const isLeftBehind = (vendor) => (object) =>
    mayStay(object) && declaredAt(vendor, situation.heads.newest(), object.id)?.name !== object.name;
  const hasLeftovers = Object.values(situation.vendors).some((vendor) =>
    vendor.census.all().some(isLeftBehind(vendor)),
  );
  const isPaused = situation.pauses.some(({ until }) => until > situation.now());
  if (!isDone(situation) && !hasLeftovers && !isPaused) referee.stuck(problems.join(' '));
}

/** Plays a history to its end, or to the first breach of a rule. */
export async function play(history) {
  const stage = await openStage(history);
  const { steps, referee, story, processes, world } = stage;
  try {
    await begin(stage, history.setup);
    for (const step of history.steps) if (!referee.verdict()) await steps[step.type](step);
    if (!referee.verdict()) await close(stage, history.setup);
    return { history, breach: referee.verdict(), lines: story.lines };
  } finally {
    processes.close();
    world.close();
  }
}
