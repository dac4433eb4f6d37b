import { openWorld } from '../support/memory/world.ts';
import { furnish } from './estate.ts';
import { openSituation } from './model/situation.ts';
import { openReferee } from './referee.ts';
import { commandSteps } from './stage/commands.ts';
import { finish } from './stage/finish.ts';
import { openProcesses } from './stage/processes.ts';
import { pushSteps } from './stage/pushes.ts';
import { troubleSteps } from './stage/troubles.ts';
import { openStory } from './story.ts';

async function openStage({ seed, setup }) {
  const world = await openWorld({ seed, shared: setup.runner === 'replicas', targets: [], empty: true, logLimit: 0 });
  world.resources = furnish(world);
  const situation = openSituation(world, setup);
  const story = openStory(situation.now);
  const referee = openReferee(situation, story);
  const stage = { world, situation, story, referee, processes: openProcesses(world, setup, referee) };
  stage.steps = { ...pushSteps(stage), ...troubleSteps(stage), ...commandSteps(stage), finish: () => finish(stage) };
  return stage;
}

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

/** Plays a history to its end, or to the first breach of a rule. */
export async function play(history) {
  const stage = await openStage(history);
  const { steps, referee, story, processes, world } = stage;
  try {
    await begin(stage, history.setup);
    for (const step of history.steps) if (!referee.verdict()) await steps[step.type](step);
    return { history, breach: referee.verdict(), lines: story.lines };
  } finally {
    processes.close();
    world.close();
  }
}
