import type { Server } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as pause } from "node:timers/promises";

const POLL_MILLISECONDS = 20;

/**
 * Watches a server's connections, and gives the function that ends them: idle ones at once, busy
 * ones when their response has left, and any that remain at the deadline. `close` stops listening.
 */
export function drainer(
  server: Server,
  close: () => PromiseLike<unknown>,
): (milliseconds: number) => Promise<void> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket.once("close", () => sockets.delete(socket));
  });
  return async (milliseconds) => {
    const deadline = performance.now() + milliseconds;
    let closed: PromiseLike<unknown> | undefined;
    do {
      const isLate = performance.now() > deadline;
      // Node takes a connection for idle once its response is written, though not yet sent.
      if (isLate || ![...sockets].some((socket) => socket.writableLength > 0)) {
        closed ??= close();
        server.closeIdleConnections();
      }
      await pause(POLL_MILLISECONDS);
      // And it takes one that has never been used for busy.
      for (const socket of sockets) if (isLate || socket.bytesRead === 0) socket.destroy();
    } while (!closed || sockets.size > 0);
    await closed;
  };
}
