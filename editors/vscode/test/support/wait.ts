import { setTimeout as sleep } from "node:timers/promises";

/** Long enough for a busy two-core machine. Only a failing test waits this long. */
export const PATIENCE_MS = Number(process.env.RACELENS_TEST_PATIENCE_MS ?? 120_000);

/** Repeats a check until it stops throwing. */
export async function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) {
        throw error;
      }
      await sleep(150);
    }
  }
}
