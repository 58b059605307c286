// Live readings. EventSource cannot send a token, so this reads the server-sent events itself.

/** @import { Client } from "./client.js" */
/** @import { Reading } from "./types.js" */

/**
 * Reads until the stream breaks, or is aborted.
 * @param {Client} client
 * @param {() => void} onOpen
 * @param {(reading: Reading) => void} onReading
 * @param {AbortSignal} signal
 */
export async function readStream(client, onOpen, onReading, signal) {
  const response = await client.open(client.url("readings/stream"), { signal });
  onOpen();
  let rest = "";
  const lines = new WritableStream({
    write(/** @type {string} */ text) {
      const whole = (rest + text).split("\n");
      rest = whole.pop() ?? "";
      for (const line of whole) {
        const data = line.startsWith("data:") ? JSON.parse(line.slice("data:".length)) : null;
        if (typeof data?.value === "number") onReading(data);
      }
    },
  });
  await response.body?.pipeThrough(new TextDecoderStream()).pipeTo(lines);
}
