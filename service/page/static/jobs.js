// Follows a job to its end, with its progress on show and a way to cancel it.

import { ask, send } from "./api.js";

const POLL_MS = 400;

// `look` is called with the job's address after each poll. Returns the job as it ended.
export async function follow({ id }, output, unit, look = () => {}) {
  const path = `v1/jobs/${id}`;
  const cancel = () => send({ path: `${path}/cancel`, json: {} });
  output.setCancel(cancel);
  while (output.isCurrent()) {
    try {
      const job = await ask({ path });
      await look(path);
      const {
        state,
        progress: { done, total },
        eta_seconds: left,
        finished_at: ended,
      } = job;
      const wait = ended || left == null ? "" : `, about ${Math.ceil(left)} s left`;
      output.progress(done / total, `${state}: ${done} of ${total} ${unit}${wait}`);
      output.problem(job.error && new Error(job.error));
      if (ended) return { ...job, path };
    } catch (error) {
      // A job outlives an outage of the server or its queue, so only a refusal ends the wait.
      if (error.status < 500) throw error;
      output.problem(error);
    }
    await new Promise((wake) => setTimeout(wake, POLL_MS));
  }
  await cancel();
  return { state: "cancelled", path };
}
