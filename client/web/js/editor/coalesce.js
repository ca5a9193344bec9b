// Coalesces repeated requests for work that only needs to be done for the newest state.

/**
 * Returns a function that runs `work`, one run at a time. Any number of calls during a run cause just one more run. The
 * function's promise settles when no further run is pending.
 * @param {() => Promise<void>} work
 */
export function coalesce(work) {
  /** @type {Promise<void> | null} */
  let running = null;
  let asked = false;
  const drain = async () => {
    // Let the caller's event handler finish first, so that all its changes are handled in one run.
    await null;
    try {
      while (asked) {
        asked = false;
        await work();
      }
    } finally {
      running = null;
    }
  };
  return () => {
    asked = true;
    return (running ??= drain());
  };
}
