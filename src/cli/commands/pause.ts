import { parseDuration } from '../../calendar/duration.ts';
import { isoTime } from '../../common/clock.ts';
import { Refusal } from '../../common/errors.ts';
import { normalName, printable, quote } from '../../common/words.ts';
import { pause } from '../../engine/apply/pause.ts';
import { pauseInWords } from '../../engine/rollout/pauses.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, print, printJson } from '../io.ts';
import { withLockedTargets } from '../locked-target.ts';

const LONGEST_SECONDS = 366 * 86_400;
const LONGEST_REASON = 500;

export async function run(
  flags: CommonFlags & { for?: string; reason?: string },
  io: Io,
  identity?: string,
): Promise<number> {
  const reason = flags.reason?.trim();
  if (flags.for === undefined || !reason)
    throw new Refusal('A pause needs --for and --reason.', 'Add them, as in --for 2h --reason "Lost badge".');
  if (reason.length > LONGEST_REASON)
    throw new Refusal('The reason is too long.', `Keep it to ${LONGEST_REASON} characters.`);
  const seconds = parseDuration(flags.for);
  if (seconds <= 0 || seconds > LONGEST_SECONDS)
    throw new Refusal(`--for cannot be ${quote(flags.for)}.`, 'Give it a duration such as 2h, of at most a year.');

  const pauses = await withLockedTargets(flags, io, async (services, locked) => {
    const asked = {
      object: identity && normalName(identity),
      until: isoTime(services.clock.now() + seconds * 1000),
      reason,
    };
    await pause(services, locked, asked);
    return { target: locked.target.name, ...asked };
  });
  if (flags.format === 'json') printJson(io, { pauses });
  else
    print(
      io.stdout,
      pauses.map((each) => printable(`${each.target}: ${pauseInWords(each)}`)),
    );
  return EXIT.done;
}
