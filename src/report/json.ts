import { type JsonReport, REPORT_FORMAT, type Report } from '../engine/report.ts';
import { problemInWords } from './wording.ts';

export function toJsonReport({ changes, accessSummary, warnings, errors }: Report): JsonReport {
  return {
    formatVersion: REPORT_FORMAT,
    changes,
    accessSummary,
    warnings: warnings.map(problemInWords),
    errors: errors.map(({ position, ...problem }) => ({ ...problem, ...position })),
  };
}
