import { impactInWords } from '../access/fold.ts';
import { REPORT_FORMAT, type Report } from '../engine/report.ts';
import { problemInWords } from './wording.ts';

/** The public JSON format, so fields may be added but not changed. */
export function toJsonReport({ changes, impact, accessSummary, gaps, rules, warnings, errors }: Report) {
  return {
    formatVersion: REPORT_FORMAT,
    changes,
    impact: impact
      .filter(({ access }) => access !== 'none')
      .map((each) => {
        const {
          target,
          holder: { type, name, people },
          resource,
          access,
          drift,
        } = each;
        return { target, holder: { type, name }, resource, access, text: impactInWords(each), people, drift };
      }),
    accessSummary: accessSummary.map(({ isInImpact: _, ...effect }) => effect),
    gaps,
    rules: rules.map(({ position, isMended, ...result }) => ({ ...result, ...position, mended: isMended })),
    warnings: warnings.map(problemInWords),
    errors: errors.map(({ position, ...problem }) => ({ ...problem, ...position })),
  };
}
