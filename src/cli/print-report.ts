import type { Report } from '../engine/report.ts';
import { annotations } from '../forge/annotations.ts';
import { toJsonReport } from '../report/json.ts';
import { problemLines, renderText } from '../report/text.ts';
import type { CommonFlags } from './flags.ts';
import { type Io, paintFor, print, printJson } from './io.ts';

/** Errors go to the error stream in every format. On GitHub Actions they also mark the manifest's line. */
export function printErrors({ errors, warnings }: Pick<Report, 'errors' | 'warnings'>, { stderr, env }: Io): void {
  print(stderr, problemLines('error', errors, paintFor(stderr, env)));
  const placed = warnings.filter(({ position }) => position);
  print(stderr, [
    ...annotations('error', errors, env, process.cwd()),
    ...annotations('warning', placed, env, process.cwd()),
  ]);
}

export async function printReport(report: Report, { format, dir = '.' }: Partial<CommonFlags>, io: Io): Promise<void> {
  const { changes, warnings, errors } = report;
  if (format === 'json') printJson(io, toJsonReport(report));
  else if (format === 'markdown') print(io.stdout, (await import('../report/markdown.ts')).renderMarkdown(report, dir));
  else if (errors.length === 0 || changes.length + warnings.length > 0)
    print(io.stdout, renderText(report, paintFor(io.stdout, io.env)));
  printErrors(report, io);
}
