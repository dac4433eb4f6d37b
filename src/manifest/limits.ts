/** Far above real use. The limit on a file's size is with the sources, which check it before reading. */
export const LIMITS = {
  manifests: 100_000,
  /** Characters in one YAML document. */
  documentLength: 2_000_000,
  nesting: 64,
  /** Values that aliases and merge keys may add to one document. */
  aliasedValues: 100_000,
  holidayDays: 366,
  /** Names compared in search of likely spellings, in one load. Past it, errors come without a suggestion. */
  spellingComparisons: 500_000,
};
