import { SKIPPED } from '../stack/suite';

/** The closing lines of a run, from jest's JSON report: which suites were skipped and why, and the counts. */
export function summarize(report: any): string[] {
  const titles: string[] = report.testResults.flatMap((file: any) => file.assertionResults.flatMap((result: any) => result.ancestorTitles));
  const suitesByReason = new Map<string, string[]>();
  for (const title of new Set(titles.filter((candidate) => candidate.includes(SKIPPED)))) {
    const [name, reason] = title.split(SKIPPED);
    suitesByReason.set(reason, [...suitesByReason.get(reason) ?? [], name]);
  }

  const skipped = [...suitesByReason].flatMap(([reason, names]) => [
    ...names.map((name) => `Skipped: ${name}`),
    ...reason.split('\n').map((line) => `  because ${line}`),
  ]);
  const failed = report.numFailedTests + report.numRuntimeErrorTestSuites;
  return [...skipped, `conformance: ${report.numPassedTests} passed, ${failed} failed, ${report.numPendingTests} skipped`];
}
