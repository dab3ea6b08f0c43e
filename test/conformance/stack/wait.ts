import { setTimeout as sleep } from 'node:timers/promises';

/** Generous, because it only ever passes in full when something is broken. */
const PATIENCE_MS = 90_000;

/** Thrown from an attempt to say that waiting longer cannot help. */
export class Hopeless extends Error {}

/** Repeats an attempt until it no longer throws. When time is up, its last error is thrown. */
export async function eventually<T>(attempt: () => T | Promise<T>, timeoutMs = PATIENCE_MS): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (let pause = 10; ; pause = Math.min(pause * 1.5, 200)) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof Hopeless || Date.now() > deadline) {
        throw error;
      }
    }
    await sleep(pause);
  }
}
