import { Refusal } from '../common/errors.ts';
import type { Report } from '../engine/report.ts';
import { renderText } from '../report/text.ts';
import { planInWords } from '../report/wording.ts';
import type { CommonFlags } from './flags.ts';
import { type Io, type Output, paintFor, print } from './io.ts';
import { printErrors } from './print-report.ts';

/** Shows the plan and asks. Only "yes" is consent. */
export async function confirmPlan(
  plan: Report,
  format: CommonFlags['format'],
  io: Io,
  stop: AbortSignal,
): Promise<boolean> {
  const input = io.openInput();
  if (!input.isTTY)
    throw new Refusal(
      `There is no terminal on which to confirm the plan (${planInWords(plan)}).`,
      'Review it with "gatehouse plan", then pass --yes.',
    );
  const output = (format ?? 'text') === 'text' ? io.stdout : io.stderr;
  print(output, renderText(plan, paintFor(output, io.env)));
  printErrors({ errors: plan.errors, warnings: [] }, io);
  print(io.stderr, '\nApply these changes? Type "yes": ');
  const lines = (await import('node:readline')).createInterface({ input, terminal: false, signal: stop });
  const answer = await new Promise<string>((resolve) => lines.once('line', resolve).once('close', () => resolve('')));
  lines.close();
  return answer.trim().toLowerCase() === 'yes';
}

export interface Progress {
  start(total: number): void;
  advance(): void;
  clear(): void;
}

/** A line that rewrites itself. It appears on a terminal only. */
export function progressLine(output: Output): Progress {
  let [done, total] = [0, 0];
  const draw = (text: string): void => {
    if (output.isTTY && total > 0) output.write(`\r\u001b[K${text}`);
  };
  const show = (): void => draw(`Applying: ${Math.min(done, total)} of ${total}`);
  return {
    start(all) {
      total = all;
      show();
    },
    advance() {
      done++;
      show();
    },
    clear: () => draw(''),
  };
}
