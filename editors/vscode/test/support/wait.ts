import { setTimeout as sleep } from "node:timers/promises";

/** Long enough for a busy two-core machine. Only a failing test waits this long. */
export const PATIENCE_MS = Number(process.env.RACELENS_TEST_PATIENCE_MS ?? 120_000);

let patience = PATIENCE_MS;

/** Repeats a check until it stops throwing. */
export async function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  const deadline = Date.now() + patience;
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

/** Runs `steps` with a limit for each wait in them. `apply` sets that limit for other waits. */
export async function withPatience(
  limit: number,
  apply: (limit: number) => void,
  steps: () => Promise<void>,
): Promise<void> {
  const before = patience;
  apply((patience = Math.min(limit, before)));
  try {
    await steps();
  } finally {
    apply((patience = before));
  }
}
