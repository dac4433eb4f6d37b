import { normalName, printable } from '../../common/words.ts';
import { resume } from '../../engine/apply/pause.ts';
import { pauseInWords, pausesAt } from '../../engine/rollout/pauses.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, print, printJson } from '../io.ts';
import { withLockedTargets } from '../locked-target.ts';

export async function run(flags: CommonFlags, io: Io, identity?: string): Promise<number> {
  const results = await withLockedTargets(flags, io, async (services, locked) => {
    const ended = await resume(services, locked, identity && normalName(identity));
    return { target: locked.target.name, ended, left: pausesAt(locked.lease.record.rollout, services.clock.now()) };
  });
  const all = (part: 'ended' | 'left') =>
    results.flatMap((each) => each[part].map((pause) => ({ target: each.target, ...pause })));
  const lines = results.flatMap(({ target, ended, left }) => {
    const resumed = ended.map(({ object }) => `${object ?? 'The target'} is no longer paused.`);
    const told = [
      ...(ended.length > 0 ? resumed : [`${identity ?? 'The target'} was not paused.`]),
      ...left.map(pauseInWords),
    ];
    return told.map((line) => printable(`${target}: ${line}`));
  });
  if (flags.format === 'json') printJson(io, { resumed: all('ended'), pauses: all('left') });
  else print(io.stdout, lines);
  return EXIT.done;
}
